"""`compare`, `model auto`, `estat` and `direct`: Stata, the file host and Python agree."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pysae
from pysae.stata.factor_syntax import parse_terms, term_text
from tests.stata.hosts import assert_same, in_both, refused_in_both, shell, stored
from tests.worlds import make_world, write

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::pysae.PysaeWarning")]

MODEL = "model h3 lny x d i.kind if id > 1 [aw=2*w], area(area) lny zvar(d)"
TARGET = "uniqid(id) matin(census) pwcensus(size) mcrep(1) bsrep(0) indicators(fgt0) plines(16) aggids(0)"


def returned(line, *flags):
    done = shell("--data", "survey.dta", "--stored", "r.json", *flags, line)
    assert done.exit_code == 0, done.stderr
    return json.loads(Path("r.json").read_text())["r"]


def refused(session, line, code, message):
    before, session.errors = session.data, ""
    session.run(f"capture noisily {line}")
    assert (session.rc, message in session.errors) == (code, True), session.errors
    pd.testing.assert_frame_equal(session.data, before)


# model auto


@pytest.fixture
def decoys(session):
    """A larger survey, in which `x`, `d` and `kind` matter, and the variance depends on `d`."""
    survey, _ = make_world(3, areas=70, sampled=70)
    rng, kind = np.random.default_rng(1), survey["kind"].map({"brick": 1, "mud": 2, "wood": 3})
    noise = {f"n{number}": rng.normal(size=len(survey)) for number in range(1, 5)}
    survey = survey.assign(kind=kind, lny=np.log(survey["y"]) + 0.2 * (kind == 1), **noise)
    write(survey, session.cwd / "survey.dta", {})
    session.run("use survey, clear")
    return survey


def test_auto_chooses_as_python_does(session, decoys):
    line = "model auto lny x d i.kind n* [aw=w], area(area) pr(1) force(n2) results(steps)"
    session.run(f"pysae {line}")
    formula = "exp(lny) ~ x + d + C(kind) + n1 + n2 + n3 + n4"
    chosen = pysae.select(formula, decoys, area="area", weights="w", force="n2", max_p=0.01)
    assert (chosen.formula, chosen.alpha) == ("exp(lny) ~ x + d + C(kind) + n2", "d:yhat")
    assert session.r == {"xvarlist": "x d i.kind n2", "yhatlist": "d"}
    assert session.e["b"].loc["y1", ["x", "_cons"]].tolist() == pytest.approx(chosen.model.coef[["x", "Intercept"]])
    steps = pd.read_stata("steps.dta")
    assert_same(steps[["model", "stage", "value"]], chosen.steps[["model", "stage", "value"]])
    assert returned(line) == {**session.r, "zvarlist": "", "yhat2list": ""}
    assert_same(stored(Path("r.json"))["V"], session.e["V"])


def test_autos_limits_change_what_is_chosen(session, decoys):
    twins = decoys.assign(twin=decoys["x"] + 0.2 * decoys["n1"], lny=decoys["lny"] + decoys["n1"])
    write(twins, session.cwd / "twins.dta", {})

    def chosen(candidates, limits):
        session.run(f"pysae model auto lny {candidates}, area(area) lny homoskedastic {limits}")
        return session.r["xvarlist"].split()

    assert chosen("x d n*", "pr(1)") == ["x", "d"]
    assert chosen("x d n*", "pr(50)") == ["x", "d", "n2"]  # the lasso has removed the other decoys
    session.run("use twins, clear")
    assert chosen("x twin", "stepvif(100)") == ["x", "twin"]  # their VIF is 1 + 1/0.2², or 26
    assert len(chosen("x twin", "stepvif(10)")) == 1


@pytest.mark.parametrize(
    "tail",
    [
        "x d ib2.kind n1 if id > 1 in 5/1400 [pw=w], area(area) lny varest(ell) method(vselect) zvar(n1) yhat(d _one)",
        "c.x##i.d 1b.kind 2.kind 3.kind c.x#c.x, area(area) lny force(i.d#c.x) yhat2(i.d) freebounds",
        "n1 x, area(area) lny homoskedastic vce(cluster) stepvif(2)",
    ],
)
def test_autos_lists_and_command_fit_the_chosen_model(session, decoys, tail):
    session.run(f"pysae model auto lny {tail}")
    found, lists = session.e, session.r
    assert "x" in lists["xvarlist"].split() and "n1" not in lists["xvarlist"]
    assert ("b_alpha" in found) == ("homoskedastic" not in tail)
    for name in ("zvar", "yhat", "yhat2"):
        assert (f" {name}({lists.get(name + 'list')})" in found["chosen"]) == (f"{name}list" in lists)
    session.run("estat influence")
    assert session.r["N"] == found["N"]
    session.run(found["chosen"])
    assert_same(session.e["V"], found["V"])
    assert_same(session.e["b"], found["b"])


def test_autos_lists_go_into_sim(session):
    session.run("pysae model auto lny x d i.kind level [aw=w], area(area) lny force(i.kind)")
    coefficients = session.e["b"]
    alpha = "zvar(`r(zvarlist)') yhat(`r(yhatlist)') yhat2(`r(yhat2list)')"
    session.run(f"pysae sim h3 lny `r(xvarlist)' [aw=w], area(area) lny {alpha} {TARGET}")
    assert_same(session.e["b"], coefficients)
    assert len(session.data) == 30


@pytest.mark.parametrize("forced", ["", "force(level_mean)"])
def test_auto_with_area_data(session, forced):
    areas = np.unique(session.data["area"])
    pd.DataFrame({"area": areas, "level_mean": areas % 2}).to_stata("means.dta", write_index=False)
    session.run(f"pysae model auto lny x level_mean, area(area) areadata(means) homoskedastic pr(1) {forced}")
    assert ("level_mean" in session.r["xvarlist"]) == ("areadata" in session.e["chosen"]) == bool(forced)
    covariance = session.e["V_beta"]
    session.run(f"estat residuals\n{session.e['chosen']}")
    assert_same(session.e["V_beta"], covariance)


def test_terms_are_written_as_they_are_read():
    text = "a o.a i.a ib2.a ibn.a ib(last).a 2.a 1b.a 2bn.a 3o.a i(2 3).a c.a#c.a i.a#c.b 1b.a#co.b"
    assert " ".join(map(term_text, parse_terms(text, ["a", "b"]))) == text


# compare


def test_compare(session, census):
    write(pd.read_stata("census.dta", convert_categoricals=False).assign(x=census["x"] + 1), Path("moved.dta"), {})
    line = "compare x d i.kind c.x#i.d if id > 1 [aw=w], matin(moved) pwcensus(size) psu(area) results(table)"
    before = session.data
    session.run(f"pysae {line}")
    assert_same(session.data, before)
    survey = before[before["id"] > 1]
    expected = pysae.compare(
        ["x", "C(d)", "C(kind)"], survey, "moved.dta", weights="w", census_weights="size", psu="area"
    )
    table = pd.read_stata("table.dta")
    assert_same(table.select_dtypes(float), expected.select_dtypes(float))
    assert table["category"].tolist() == ["", "0", "1", "brick", "mud", "wood"]
    assert session.r == returned(line) == {"passed": "d i.kind", "flagged": "x c.x#i.d"}
    assert_same(pd.read_stata("table.dta"), table)


# direct


def test_direct(session, survey):
    line = "direct lny if id > 1 [pw=w], area(area) lny ind(FGT0 gini) plines(16) aggids(2 3) psu(area) strata(d)"
    data = in_both(session, f"{line} intervals")
    asked = {"poverty_lines": 16, "indicators": ["fgt0", "gini", "mean"], "levels": [2, 3]}
    result = pysae.direct("y", survey[survey["id"] > 1], area="area", weights="w", psu="area", strata="d", **asked)
    wide = pysae.to_sae(result)
    assert " ".join(wide) == "Unit nHHLDs nIndividuals Mean avg_fgt0_16 avg_gini StdErr se_fgt0_16 se_gini"
    assert_same(data[list(wide)], wide)
    rates = result.table.query("indicator == 'fgt0' and level == '2'")
    np.testing.assert_allclose(data[["se_fgt0_16", "ul_fgt0_16"]][1:], rates[["se", "upper"]])
    assert session.variable_labels["nHHLDs"] == "Survey households"


def test_direct_by_a_variable(session, survey):
    data = in_both(session, "direct y, area(name) plinevar(siz) levels(d)")
    np.testing.assert_allclose(data["avg_fgt0_size"], (survey["y"] < survey["size"]).groupby(survey["d"]).mean())
    assert "svyset is not read" in session.output


@pytest.mark.parametrize("others", [{}, {"allowance": lambda frame: frame["d"]}])
def test_direct_takes_all_for_the_nation_and_not_for_a_variable(session, here, survey, others):
    write(survey.assign(**others), here / "survey.dta")
    data = in_both(session, "direct y [aw=w], area(area) levels(all)")
    assert data[["Unit", "nHHLDs"]].to_numpy().tolist() == [[0, len(survey)]]
    np.testing.assert_allclose(data["Mean"], np.average(survey["y"], weights=survey["w"]))


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("model auto lny, area(area)", 198, "has no candidates"),
        ("model auto lny x ln*, area(area)", 198, "and a candidate too"),
        ("model auto lny x, area(area) method(vselect) pr(5)", 198, "pr() has no effect"),
        ("model auto lny x, area(area) method(invsym)", 198, "'stepwise', 'vselect'"),
        ("model auto lny x, area(area) pr(0)", 198, "Give a percentage"),
        ("model auto lny x, area(area) stepvif(1)", 198, "Give a larger limit"),
        ("model auto lny x, area(area) homoskedastic zvar(d)", 198, "does not go with"),
        ("model auto lny x, area(area) force(nothing)", 111, "no variable 'nothing'"),
        ("compare x w, matin(census)", 111, "'w'"),
        ("compare x, matin(census) results(census)", 198, "would be lost"),
        ("direct y x, area(area)", 198, "takes one variable"),
        ("direct y, area(area) levels(nothing)", 111, "no variable 'nothing'"),
    ],
)
def test_refusals(session, line, code, message):
    refused_in_both(session, line, code, message)


# estat


@pytest.fixture
def diagnostics(session, survey):
    session.run(f"pysae {MODEL}")
    assert shell("--data", "survey.dta", "--stored", "fit.json", MODEL).exit_code == 0
    survey = survey.assign(y=survey["y"].where(survey["id"] > 1))
    return pysae.diagnose(pysae.fit("y ~ x + d + kind", survey, area="area", weights="w", alpha="d"))


def estat_in_both(session, line):
    session.run(f"estat {line}")
    assert returned(f"estat {line} estimates(fit.json)", "--out", "out.dta") == pytest.approx(session.r)
    if new := list(session.data.filter(like="new_")):
        assert_same(pd.read_stata("out.dta")[new], session.data[new])
    return session.r


def test_estat_residuals(session, diagnostics):
    r = estat_in_both(session, "residuals, generate(new) qqplot(qq.svg)")
    found = [[r[f"{kind}_{name}"] for kind in ("N", "skew", "kurt", "far")] for name in ("eta", "eps")]
    np.testing.assert_allclose(found, diagnostics.residuals.astype(float))
    data, households = session.data, diagnostics.households
    np.testing.assert_allclose(data["new_eps"], households["standardised"].reindex(data.index))
    np.testing.assert_allclose(data.groupby("area")["new_eta"].max().dropna(), diagnostics.areas["standardised"])
    assert "Household residuals" in Path("qq.svg").read_text(encoding="utf-8")


def test_estat_does_not_deny_that_it_read_the_survey(diagnostics):
    done = shell("--data", "survey.dta", "estat weights, estimates(fit.json)")
    assert (done.exit_code, done.stderr) == (0, "")


def test_estat_influence_and_weights(session, diagnostics):
    posted, households = session.e["b"], diagnostics.households
    assert estat_in_both(session, "weights,") == pytest.approx(diagnostics.weights_test.iloc[0].to_dict())
    r = estat_in_both(session, "influence, generate(new)")
    assert r == {"N": len(households), "N_outliers": households["outlier"].sum()}
    expected = households[["studentised", "leverage", "cook", "outlier"]].astype(float).reindex(session.data.index)
    np.testing.assert_allclose(session.data.filter(like="new_"), expected)
    assert_same(session.e["b"], posted)
    refused(session, "estat influence, generate(new)", 459, "would replace 4 variables")


def test_estat_alternatives_at_a_variables_line_names_what_it_cannot_score(session, survey):
    session.run("generate z = 10 + size\npysae model reml2 y x, area(2) subarea(area)")
    session.run("estat alternatives, plinevar(z) results(scores)")
    assert pd.read_stata("scores.dta")["observed"][0] == pytest.approx((survey["y"] < 10 + survey["size"]).mean())
    assert "No score for none with mixture errors" in session.output


def test_estat_alternatives(session, diagnostics):
    r = estat_in_both(session, "alternatives, plines(16) results(scores)")
    expected = diagnostics.alternatives(16)
    np.testing.assert_allclose(pd.read_stata("scores.dta")["brier"], expected["brier"], rtol=1e-6)
    best = expected.loc[expected["brier"].idxmin()]
    assert r == pytest.approx(best[["transform", "errors", "brier"]].to_dict())


@pytest.mark.parametrize(
    "model",
    [
        "h3 lny x* i.kind if x > -1 in 3/400 [aw=w], area(area) errors(mixture) components(1 2)",
        "lmm y x-d, area(name) varest(ell) bcox yhat(_one)",
        "reml2 lny x d, area(2) subarea(area) ml",
    ],
)
def test_estat_follows_the_stored_fit_through_sorting_and_new_variables(session, model):
    session.run(f"pysae model {model}\nestat residuals, generate(before)\nestimates store mine")
    session.run("pysae model ell lny d, area(area)\ngenerate x2 = x^2\nsort w\nestimates restore mine")
    session.run("estat residuals, generate(after)")
    data = session.data
    np.testing.assert_allclose(data.filter(like="after"), data.filter(like="before"), atol=1e-6)
    assert data["after_eps"].count() == session.e["N"]


@pytest.mark.parametrize(
    ("change", "code", "message"),
    [
        ("replace lny = lny + .01 in 50", 459, "not those on which the model was fitted"),
        ("replace w = 2*w if d", 459, "not those on which the model was fitted"),
        ("drop in 50", 459, "not those on which the model was fitted"),
        ("drop w", 459, "not those on which the model was fitted"),
        ("rename d dummy", 111, "no longer have 'd'"),
        ("use survey, clear", 459, "marked by e(sample)"),
        ("estimates restore bOLS", 198, "estimates restore bGLS"),
        (f"pysae sim h3 lny x, area(area) lny {TARGET}", 198, "estat follows pysae model"),
    ],
)
def test_estat_refuses_other_data_or_estimates(session, change, code, message):
    session.run(f"pysae {MODEL}\n{change}")
    refused(session, "estat influence, generate(new)", code, message)


def test_estat_refuses_what_it_cannot_honour(session):
    refused(session, "pysae estat weights", 301, "last estimates not found")
    session.run("pysae model h3 lny x, area(area)")
    refused(session, "estat weights", 198, "no weights to test")
    refused(session, "estat residuals, qqplot(qq.gph)", 198, ".png, .svg or .pdf")
    refused(session, "estat residuals, estimates(fit.json)", 198, "estimates restore")
    session.run("estat vce")  # Stata's own subcommands stay
    assert_same(session.r["V"], session.e["V"])


def test_estat_without_stata_needs_the_same_fit(diagnostics):
    pd.read_stata("survey.dta", convert_categoricals=False)[10:].to_stata("fewer.dta", write_index=False)
    for data, options, message in [
        ("survey.dta", "", "add estimates(fit.json)"),
        ("survey.dta", "estimates(none.json)", "cannot be read"),
        ("survey.dta", "estimates(census.dta)", "holds no model"),
        ("fewer.dta", "estimates(fit.json)", "not those on which the model was fitted"),
    ]:
        done = shell("--data", data, f"estat weights, {options}")
        assert done.exit_code and message in done.stderr
