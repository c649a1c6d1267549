"""The shipped ado-files under the stand-in, and the file host, against the engine and Stata's printed digits."""

import json
import shutil
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import skew

import pysae
from pysae.predict import census_pass
from pysae.stata import predict, selftest, sfi_host
from tests import dense
from tests.stata.conftest import ADO
from tests.stata.hosts import shell, stored
from tests.stata.standin import Stata, StataError
from tests.worlds import write

MODEL = "lny x d i.kind [aw=w], area(area)"
CENSUS = "lny uniqid(id) pwcensus(size) mcrep(10) bsrep(5) matin(census)"
SIM = f"sim h3 {MODEL} {CENSUS} ind(fgt0) aggids(0) pline(16)"


def printed(e, name):
    part, statistic, *term = name.split(".")
    if part == "reml" and statistic.startswith("sd_"):
        return e[{"est": "sd_", "se": "se_sd_"}[term[0]] + {"area": "eta", "e": "eps"}.get(statistic[3:], "subarea")]
    if part == "reml" and not term:
        return e[{"wald": "chi2", "ll": "ll", "lr": "chi2_c"}[statistic]]
    suffix = {"ols": "beta", "reml": "gls"}.get(part, part)
    if term:
        return e[f"b_{suffix}"][term[0]].iloc[0] if statistic == "b" else e[f"V_{suffix}"].loc[term[0], term[0]] ** 0.5
    return e[statistic if part == "var" else f"{statistic}_{suffix}"]


def check_digits(e, texts, command):
    for name, text in texts.items():
        assert Decimal(printed(e, name)).quantize(Decimal(text)) == Decimal(text), (command, name)


def check_lnskew(e, texts):
    """Stata stopped at a skewness of 4e-6, and pysae goes on to the root, 7.7e-5 further. With welfare near 19 that
    moves each logarithm by 4e-6, so five digits stay. The log likelihood adds that up over 4,000 households.
    """
    welfare = pd.read_stata("survey.dta")["E_Y"].astype(float)
    assert abs(skew(np.log(welfare + e["parameter"]))) < 1e-10 < float(texts["lnskew.skewness"])
    assert round(-e["parameter"], 3) == round(float(texts["lnskew.k"]), 3)
    assert round(e["ll"], 1) == round(float(texts["reml.ll"]), 1)
    for name, text in texts.items():
        if name.startswith("reml") and name != "reml.ll":
            rounding = 10.0 ** Decimal(text).as_tuple().exponent / 2
            assert abs(printed(e, name) - float(text)) <= 1e-5 * abs(float(text)) + rounding, name


def test_the_manuals_lines_leave_its_digits_in_both_hosts(reference, tmp_path, monkeypatch):
    for name in ("survey.dta", "census.dta"):
        shutil.copy(reference / "stata-manual" / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    cases = json.loads((reference / "stata-manual/printed.json").read_text())
    assert len(cases) == 12
    with Stata(adopath=[ADO], cwd=tmp_path) as stata:
        stata.run("sae data import, datain(census.dta) varlist(x* hhsize pvar) area(HID) uniqid(hhid) dataout(census)")
        for case in cases:
            stata.run(f"use survey, clear\n{case['command']}")
            assert shell("--data", "survey.dta", "--out", "o.dta", "--stored", "e.json", case["command"]).exit_code == 0
            for e in (stata.e, stored(tmp_path / "e.json")):
                if "lnskew" in case["command"]:
                    check_lnskew(e, case["printed"])
                else:
                    check_digits(e, case["printed"], case["command"])

        # The printed shift gives every digit, and its own rounding leaves the log likelihood's last one open.
        (texts,) = (case["printed"] for case in cases if "lnskew" in case["command"])
        likelihoods = []
        for offset in (5e-8, -5e-8, 0):
            stata.run(f"use survey, clear\ngenerate double t = ln(E_Y - {float(texts['lnskew.k']) + offset})")
            stata.run("sae model reml t x1 x2, area(HID)")
            likelihoods.append(stata.e["ll"])
        assert likelihoods[0] < float(texts.pop("reml.ll")) < likelihoods[1]
        check_digits(stata.e, {name: text for name, text in texts.items() if name.startswith("reml")}, "lnskew")


@pytest.mark.filterwarnings("ignore:With this Box-Cox")
@pytest.mark.parametrize(
    ("line", "formula", "fitting", "options"),
    [
        (f"h3 {MODEL} {CENSUS} pline(16.2 12)", "exp(lny) ~ d + x + C(kind)", {}, {}),
        (
            f"elleb {MODEL} {CENSUS} plinevar(z) zvar(d) yhat(_one) yhat2(size) seed(7) threads(1)",
            "exp(lny) ~ d + x + C(kind)",
            {"method": "ell", "alpha": "d + yhat + size:I(yhat**2)"},
            {"poverty_lines": "z", "seed": 7},
        ),
        (
            f"h3 lny c.x##i.d[pw = w*2] if w < 25 & !inlist(kind, 3), area(area) {CENSUS} pline(16.2 12) bcox min(1)",
            "exp(lny) ~ x * C(d)",
            {"transform": "box_cox_log", "min_area_size": 1, "rows": "w < 25 and kind != 3"},
            {},
        ),
        (
            f"h3 y x-d [w=w] in 5/l, area(area) {CENSUS[4:]} pline(16.2 12) lnskew montecarlo",
            "y ~ d + x",
            {"transform": "log_shift", "rows": "index >= 4"},
            {"exact": False},
        ),
        (f"h3 y x [aw=w], area(area) {CENSUS[4:]} pline(16.2 12) ihs", "y ~ x", {"transform": "ihs"}, {}),
        (
            f"h3 lny x [aw=w], area(area) {CENSUS[4:]} pline(2.5)",
            "lny ~ x",
            {"transform": "none"},
            {"poverty_lines": 2.5},
        ),
    ],
)
def test_both_hosts_and_python_agree(session, folder, monkeypatch, line, formula, fitting, options):
    line = f"sim {line} ind(GINI fgt1 ge0 FGT0) aggids(2 0 3)"
    session.run(f"version 14\nqui: pysae {line}")
    monkeypatch.chdir(folder)
    assert shell("--data", "survey.dta", "--out", "out.dta", line).exit_code == 0

    fitting = dict(fitting)
    survey = pd.read_stata("survey.dta", convert_categoricals=False).query(fitting.pop("rows", "w > 0"))
    model = pysae.fit(formula, survey, area="area", weights="w", **fitting)
    options = {"poverty_lines": [16.2, 12], "bootstrap": 5, "simulations": 10, "household_id": "id", **options}
    indicators = ["mean", "fgt0", "fgt1", "ge0", "gini"]
    result = pysae.estimate(model, "census.dta", indicators=indicators, levels=[0, 2, 3], weights="size", **options)
    for found in (session.data, pd.read_stata("out.dta")):
        pd.testing.assert_frame_equal(found, pysae.to_sae(result), check_dtype=False, rtol=1e-9)
    assert session.e["eta_var"] == pytest.approx(model.area_variance)


def test_the_results_have_saes_names_and_order(session, census):
    session.run(f"pysae sim h3 {MODEL} {CENSUS} ind(gini ge2 fgt1 fgt0 ge0) aggids(0 2 3) pline(16.2 12)")
    figures = "Mean avg_fgt0_16_2 avg_fgt0_12 avg_fgt1_16_2 avg_fgt1_12 avg_ge0 avg_ge2 avg_gini".split()
    data = session.data
    assert list(data) == ["MC", "BS", "Unit", "nHHLDs", "nIndividuals", *figures, *(f"mse_{name}" for name in figures)]
    assert data["Unit"].tolist() == [0, 1, 2, 3, *sorted(set(census["area"]))]
    assert data.iloc[0, :5].tolist() == [10, 5, 0, len(census), census["size"].sum()]
    assert (data["avg_fgt0_16_2"] > data["avg_fgt0_12"]).all()
    assert session.sorted_by == ["Unit"]
    assert session.variable_labels["mse_avg_fgt1_16_2"] == "MSE: Poverty gap at the line 16.2"
    assert all(session.variable_labels[name] for name in data)
    session.run(f"use survey, clear\npysae {SIM.replace('bsrep(5)', 'bsrep(0)')}\nrename avg_fgt0 poor")
    assert list(session.data) == ["MC", "BS", "Unit", "nHHLDs", "nIndividuals", "Mean", "poor"]


def test_a_level_with_one_group_is_unit_zero_and_shared_codes_get_a_warning(model, census, session):
    with pytest.warns(pysae.PysaeWarning):
        result = pysae.estimate(model, census.query("area < 200"), indicators="mean", levels=[0, 2], bootstrap=0)
    assert pysae.to_sae(result)["Unit"].tolist() == [0, *range(101, 111)]
    session.run(f"pysae {SIM.replace('aggids(0)', 'aggids(3 4)')}")
    assert "share the codes '0'" in session.output


def test_text_areas_and_named_levels(session, folder):
    session.run(f"pysae {SIM} levels(kind all)")
    numbered = session.data
    assert numbered[["Unit", "Level"]][:5].to_numpy().tolist() == [
        [0, "all"],
        [1, "kind"],
        [2, "kind"],
        [3, "kind"],
        [101, "0"],
    ]
    session.run(f"use survey, clear\npysae {SIM.replace('area(area)', 'area(name)')}")
    assert session.data["Unit"][0] == "A101"
    assert_allclose(session.data["avg_fgt0_16"], numbered["avg_fgt0_16"][4:])


def test_value_labels_in_memory_are_matched_with_the_stores(session, folder, census):
    session.run(f"pysae {SIM}")
    expected = session.data
    recoded = census.assign(kind=census["kind"].map({"wood": 1, "brick": 2, "mud": 3}).astype(int))
    write(recoded, folder / "other.dta", {"kind": {1: "wood", 2: "brick", 3: "mud"}})
    session.run("pysae data import, datain(other) varlist(id x-kind size area) area(area) uniq(id) dataout(census)")
    session.run(f"use survey, clear\npysae {SIM}")
    pd.testing.assert_frame_equal(session.data, expected, rtol=1e-10)
    assert "matched by value label" in session.output


def test_labels_that_are_not_utf8_are_left_out_and_the_others_still_match(session, folder, census, monkeypatch):
    def undecodable(*_):
        raise SystemError

    kind = session.sfi.ValueLabel
    readable = kind.getLabel
    monkeypatch.setattr(kind, "getValueLabels", undecodable)
    monkeypatch.setattr(kind, "getLabel", lambda *asked: undecodable() if asked[-1] == 3 else readable(*asked))
    recoded = census.assign(kind=census["kind"].map({"mud": 1, "brick": 2, "wood": 3}).astype(int))
    write(recoded, folder / "census.dta", {"kind": {1: "mud", 2: "brick"}})
    session.run(f"pysae {SIM}")
    assert "Some value labels of 'kind' are not UTF-8" in session.output
    assert "matched by value label" in session.output


def test_the_selftest_spares_stored_estimates(session):
    session.run(f"pysae model h3 {MODEL}\nuse survey, clear\ncapture pysae selftest")
    assert (session.rc, set(session.stored)) == (110, {"bOLS", "bGLS"})
    session.run("capture noisily pysae selftest")
    assert "estimates drop bOLS bGLS" in session.errors


def test_an_imported_census_may_call_its_id_otherwise(session, folder):
    session.run("use census, clear\nrename id serial\nsave renamed")
    session.run("pysae data import, datain(renamed) varlist(*) area(area) uniqid(serial) dataout(census)")
    session.run(f"use survey, clear\npysae {SIM}")
    assert len(session.data) == 30
    session.run(f"use survey, clear\ncapture pysae {SIM.replace('(census)', '(renamed)')}")
    assert session.rc == 111


def test_an_import_named_as_its_source_does_not_hide_that_source(session, folder, census):
    line = "pysae data import, datain(census) varlist(x size) area(area) uniqid(id) dataout(census)"
    sim = f"use survey, clear\npysae sim h3 lny x, area(area) {CENSUS} ind(mean) levels(all)"
    session.run(line)
    corrected = census[census["area"] < 200]
    write(corrected, folder / "census.dta")
    session.run("pysae data means, datain(census) varlist(x) cluster(area) datasave(means)")
    assert pd.read_stata(folder / "means.dta")["households"].sum() == len(corrected) < len(census)
    session.run(sim)
    assert session.data["nHHLDs"].tolist() == [len(census)]
    session.run(f"{line}\n{sim}")
    assert session.data["nHHLDs"].tolist() == [len(corrected)]


def test_a_model_behaves_like_an_estimation_command(session, survey):
    before = session.data
    session.run("pysae model h3 lny x size level d i.kind if _n > 2 [aw=w], area(area) zvar(d) yhat(x) yhat2(_one)")
    e, rows = session.e, survey[2:]
    model = pysae.fit(
        "y ~ d + level + size + x + kind", rows, area="area", weights="w", alpha="d + x:yhat + I(yhat**2)"
    )
    assert list(e["b"]) == "d 1b.kind 2.kind 3.kind level size x _cons".split()
    assert list(e["b_alpha"]) == ["d", "x_yhat", "_one_yhat2", "_cons"]
    order = ["d", "kind[T.mud]", "kind[T.wood]", "level", "size", "x", "Intercept"]
    assert_allclose(e["V"].drop(index="1b.kind", columns="1b.kind"), model.vcov.loc[order, order], rtol=1e-8)
    assert_allclose(e["b_alpha"].iloc[0], model.alpha.coef[["d", "x:yhat", "I(yhat ** 2)", "Intercept"]], rtol=1e-8)
    assert [e[name] for name in ("cmd", "depvar", "zvar", "yhat", "yhat2", "N")] == [
        "pysae",
        "lny",
        "d",
        "x",
        "_one",
        len(rows),
    ]
    assert e["sample"].tolist() == [False] * 2 + [True] * len(rows)
    pd.testing.assert_frame_equal(session.data.filter(regex="^(?!_est_)"), before)
    for name, matrix in {"bOLS": "b_beta", "bGLS": "b_gls", "balphaOLS": "b_alpha"}.items():
        assert_allclose(session.stored[name]["b"], e[matrix])

    session.run("test x\npysae\npysae model, level(90)\npysae model h3\nestimates replay bOLS")
    assert session.output.count("Variance of the area effect") == 3
    session.run(
        "generate twin = x\npysae model povmap lny x twin, area(area) varest(ell) psu(id) uniq(id) method(luinv)"
    )
    assert (list(session.e["b"]), session.e["xvar"], set(session.stored)) == (
        ["twin", "_cons"],
        "twin",
        {"bOLS", "bGLS"},
    )
    assert "collinear with earlier terms in the survey: 'x'" in session.output
    by_ell = pysae.fit("y ~ x", survey, area="area", method="ell", vce="ell")
    assert session.e["V_beta"].loc["twin", "twin"] == pytest.approx(by_ell.ols.vcov.loc["x", "x"])


def test_predict(session, survey, monkeypatch):
    monkeypatch.setattr(predict, "_MACRO_LENGTH", 50)
    session.run(f"pysae model h3 {MODEL} lny bcox\nestimates restore bOLS\nestimates restore bGLS")
    for statistic in ("xb", "stdp", "residuals", "area", "household"):
        session.run(f"predict double p_{statistic} if _n > 1, {statistic}")
    data = session.data
    model = pysae.fit("y ~ x + d + kind", survey, area="area", weights="w", transform="box_cox_log")
    x, power = dense.terms(survey), model.transform.parameter
    residuals = (np.log(survey["y"]) ** power - 1) / power - x @ model.coef
    effects = model.area_effects["effect"][survey["area"]].to_numpy()
    expected = [
        x @ model.coef,
        np.sqrt((x @ model.vcov.to_numpy() * x).sum(axis=1)),
        residuals,
        effects,
        residuals - effects,
    ]
    assert_allclose(data.filter(like="p_")[1:], np.column_stack(expected)[1:], atol=1e-9)
    assert data.filter(like="p_").iloc[0].isna().all()

    session.run("use census, clear\npredict double effect, area")
    assert (session.data.query("area == 310")["effect"] == 0).all()
    for line, code in [
        ("predict r, residuals", 111),
        ("predict r, xb area", 198),
        ("estimates restore bOLS\npredict r, area", 198),
    ]:
        with pytest.raises(StataError) as failure:
            session.run(line)
        assert failure.value.rc == code
    assert "r" not in session.data


@pytest.mark.parametrize("zvar", ["", "d"])
def test_alfatest_makes_the_alpha_models_variables(session, folder, survey, zvar):
    line = f"model ell lny x d i.kind if _n > 1 [aw=w], area(area) zvar({zvar}) alfatest(het)"
    session.run(f"pysae {line}")
    assert shell("--data", folder / "survey.dta", "--out", folder / "more.dta", line).exit_code == 0
    rows = survey[1:]
    w, area = rows["w"].to_numpy(), rows["area"].to_numpy()
    terms = np.column_stack([np.ones(len(rows)), rows["d"]])
    slow = dense.fit(dense.terms(rows), np.log(rows["y"].to_numpy()), w, area, "ell", lambda yhat: terms)
    saved = pd.read_stata(folder / "more.dta")
    for data in (session.data, saved):
        assert data[["het_alfa", "het_xb"]].iloc[0].isna().all()
        assert_allclose(data["het_xb"][1:], dense.terms(rows) @ slow.ols.coef)
        assert_allclose(data["het_alfa"][1:], terms @ slow.alpha.coef + slow.alpha.r)
    assert saved["kind"].tolist() == survey["kind"].tolist()


FAILURES = [
    (SIM.replace("fgt0", "fgt00"), 198, "'fgt00' is not an indicator"),
    (SIM.replace("pline(16)", ""), 198, "needs a poverty line"),
    (SIM.replace("aggids(0)", "aggids(-1)"), 198, "whole numbers from 0"),
    (f"{SIM} plinevar(z)", 198, "cannot be combined"),
    (f"{SIM} bcox lnskew", 198, "cannot be combined"),
    (f"{SIM} s2s_spec linked", 198, "linked does not go with s2s_spec"),
    (f"{SIM} seed(abc)", 198, "seed()"),
    (f"{SIM} zvar(nothing)", 111, "no variable 'nothing'"),
    (SIM.replace("(size)", "(people)"), 111, "census has no column 'people'"),
    (SIM.replace("(census)", "({it:gone})"), 601, "{it:gone}' does not exist"),
    (SIM.replace("lny x", "y x"), 459, "lny says that 'y' is a logarithm"),
    (SIM.replace("lny x", "lny name"), 459, "'name' is a string variable"),
    (SIM.replace("[aw=w]", "[aw=w-2]"), 459, "weight 'w-2' is negative"),
    (SIM.replace("[aw=w]", "if x > 99"), 459, "no observations"),
    (SIM.replace("[aw=w]", "if kind < 3"), 459, "never saw: 3"),
    (f"model h3 {MODEL} alfatest(1x)", 198, "does not make names"),
]


@pytest.mark.parametrize(("line", "code", "message"), FAILURES)
def test_a_failure_has_its_code_and_changes_nothing(session, folder, monkeypatch, line, code, message):
    session.run("replace y = 500 in 1\nsave survey, replace\nsort size\npysae model ell lny x, area(area)")
    before, estimates = session.data, session.e["b"]
    session.run(f"capture noisily pysae {line}")
    assert session.rc == code
    assert session.errors.count(message) == 1
    assert "Traceback" not in session.output
    pd.testing.assert_frame_equal(session.data, before)
    pd.testing.assert_frame_equal(session.e["b"], estimates)
    assert session.sorted_by == ["size"]

    monkeypatch.chdir(folder)
    done = shell("--data", "survey.dta", "--out", "out.dta", line)
    assert done.exit_code == (2 if code == 198 else 1)
    assert message in done.stderr
    assert done.stderr.rstrip().endswith(f"r({code});")
    assert not (folder / "out.dta").exists()


def test_a_fault_while_writing_the_results_restores_the_data(session, monkeypatch):
    before = session.data
    monkeypatch.setattr(sfi_host.SfiHost, "fill", lambda *_: 1 / 0)
    session.run(f"capture noisily pysae {SIM}")
    assert session.rc == 499
    assert "ZeroDivisionError" in session.errors
    pd.testing.assert_frame_equal(session.data.filter(regex="^(?!_est_)"), before)


@pytest.mark.parametrize("version", [16, 18.5])
def test_break_stops_a_run(folder, monkeypatch, version):
    monkeypatch.setattr(census_pass, "BLOCK_HOUSEHOLDS", 100)
    monkeypatch.setattr(sfi_host, "_SECONDS_BETWEEN_DOTS", 0)
    with Stata(adopath=[ADO], cwd=folder, version=version) as stata:
        stata.run("use survey")
        before = stata.data
        stata.press_break(after_polls=14)
        with pytest.raises(StataError) as failure:
            stata.run(f"pysae {SIM}")
        assert failure.value.rc == 1
        assert "Evaluating the census .." in stata.output
        pd.testing.assert_frame_equal(stata.data, before)


def test_a_state_of_statas_generator_serves_as_a_seed(session):
    errors = []
    for state in ("XAA" + "0f" * 2500, "XAA" + "0f" * 2500, "XAA" + "1f" * 2500):
        session.run(f"use survey, clear\npysae {SIM} seed({state})")
        errors.append(session.data["mse_Mean"].tolist())
    assert errors[0] == errors[1] != errors[2]


def test_stepvif_and_its_mata_function(session):
    session.run("generate near = x + d / 20\ngenerate twin = size\ngenerate touse = cond(_n > 5, 1, .)\nsae")
    session.run('mata: ds = _f_stepvif("x near size twin level", "w", 5, "touse")')
    assert session.local("vifvar") in ("x size level", "near size level")
    assert session.r["dropped"].split()[0] == "twin"


def test_without_python_the_doctor_says_what_to_do(folder):
    with Stata(adopath=[ADO], cwd=folder, python=False) as stata:
        stata.run(f"use survey\ncapture noisily pysae {SIM}")
        assert stata.rc > 7000
        assert "pysae doctor" in stata.errors
        stata.run("pysae doctor")
        assert "cannot start Python" in stata.errors
        assert "pysae stata install" in stata.output


def test_the_selftest_passes_and_can_fail(session, monkeypatch):
    before = session.data
    session.run("pysae selftest")
    assert f"All {len(selftest._CHECKS)} checks passed" in session.output
    pd.testing.assert_frame_equal(session.data, before)
    monkeypatch.setattr(selftest, "_FORMULA", selftest._FORMULA + " + electricity")
    session.run("capture noisily pysae selftest")
    assert session.rc == 459
    assert "FAILED: e(b) is" in session.output
