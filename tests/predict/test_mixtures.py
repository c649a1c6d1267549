"""Mixtures through the whole job. The fit itself is tested in tests/model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from typer.testing import CliRunner

import pysae
from pysae.cli.app import app
from pysae.model.mixtures import fitting
from pysae.predict import census_pass, households
from tests import dense
from tests.worlds import assert_same_figures, run, wide, write

FORMULA, LINE, EXACT = "y ~ x + d", 15.0, ["fgt0", "fgt1", "fgt2", "mean"]
PAPERS = pysae.Mixture(components=(2, 2), conditioning="mean")


def skewed_world(seed, areas=60, sample=20, size=60, growth=0.0):
    """The census has its true welfare. The last tenth of the areas is not sampled."""
    rng = np.random.default_rng(seed)
    effects = 0.2 * (rng.gamma(2, size=areas) - 2) / np.sqrt(2)

    def draw(area):
        x, d = rng.normal(size=len(area)), rng.integers(0, 2, len(area))
        error = 0.45 * (1 - rng.exponential(size=len(area))) * np.exp(growth * x)
        y = np.exp(3 + 0.3 * x - 0.2 * d + effects[area] + error)
        return pd.DataFrame({"area": 100 + area, "x": x, "d": d, "y": y, "size": 1 + d, "w": rng.uniform(1, 3, len(x))})

    return draw(np.repeat(np.arange(areas - areas // 10), sample)), draw(np.repeat(np.arange(areas), size))


@pytest.fixture(scope="module")
def skewed():
    return skewed_world(0)


@pytest.mark.filterwarnings("ignore:With this Box-Cox")
@pytest.mark.parametrize(
    ("errors", "transform", "inverse"),
    [
        (pysae.Mixture(components=(2, 3)), "log", np.exp),
        (PAPERS, "ihs", np.sinh),
        ("mixture", ("box_cox", 0.2), lambda t: np.maximum(1 + 0.2 * t, 0) ** 5),
    ],
)
def test_expectations_are_those_of_the_mixtures_by_quadrature(skewed, errors, transform, inverse):
    survey, census = skewed
    model = pysae.fit(FORMULA, survey, area="area", weights="w", errors=errors, transform=transform)
    census = census.groupby("area").head(1).iloc[[0, -1]]
    with pytest.warns(pysae.PysaeWarning, match="census lacks"):
        found = wide(pysae.estimate(model, census, poverty_lines=LINE, indicators=EXACT, bootstrap=0).table)
    threshold, posteriors = (
        model.transform.apply(np.array([LINE]))[0],
        model._fitted.solution.parameters.errors.posteriors,
    )
    effects = [posteriors.rows()[:, 0].T, model.mixtures.loc["area"].to_numpy()]
    for (_, row), own in zip(census.iterrows(), effects, strict=True):
        xb = model.coef @ [1, row["x"], row["d"]]
        for name in EXACT:

            def value(t, name=name):
                return dense.indicator(name, np.array([inverse(t)]), np.ones(1), LINE)

            expected = sum(
                a[0] * e[0] * dense.expectation(value, xb + a[1] + e[1], np.sqrt(a[2] + e[2]), [threshold])
                for a in own
                for e in model.mixtures.loc["household"].to_numpy()
            )
            assert found.loc[row["area"], name] == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize(
    "fitting",
    [
        {"errors": pysae.Mixture(components=(2, 3))},
        {"errors": "mixture", "alpha": "d + yhat", "transform": "ordered_quantile"},
        {"errors": pysae.Mixture(fixed=True), "method": "reml"},
        {"errors": "empirical", "alpha": "d"},
        {"errors": ("normal", "empirical"), "by": "d"},
    ],
    ids=str,
)
def test_draws_average_to_the_expectations(skewed, fitting):
    options = {"formula": "y ~ x", "fitting": fitting, "indicators": EXACT, "poverty_lines": LINE, "bootstrap": 0}
    exact, drawn = wide(run(*skewed, **options)), wide(run(*skewed, exact=False, simulations=2_000, **options))
    for name in EXACT:
        errors = drawn[name] - exact[name]
        assert abs(errors.mean()) < 4 * errors.sem()
        assert errors.std() < 0.015 * exact[name].mean()


@pytest.mark.filterwarnings("ignore:.*they rest on 1 household")
@pytest.mark.parametrize("factors", [[1e-6] * 8, [1e3]])
def test_the_exact_mean_is_that_of_the_resampled_errors_despite_outliers(factors):
    survey, census = skewed_world(1, areas=200, sample=40, size=1)
    survey.loc[500 * np.arange(len(factors)), "y"] *= factors
    model = pysae.fit(FORMULA, survey, area="area", errors="empirical")
    found = pysae.estimate(model, census, indicators="mean", bootstrap=0).table["estimate"].iloc[-1]
    solution, unsampled = model._fitted.solution, census.iloc[-1]
    effect, pool = solution.parameters.errors.area, solution.parameters.errors.pool
    expected = np.exp(model.coef["Intercept"] + model.coef[["x", "d"]] @ unsampled[["x", "d"]])
    expected *= effect.shares @ np.exp(effect.means + effect.variances / 2)
    assert found == pytest.approx(expected * np.exp(np.sqrt(solution.variances) * pool).mean(), rel=0.002)


@pytest.mark.parametrize("errors", ["mixture", PAPERS])
def test_a_component_of_outliers_that_inflates_the_mean_gets_a_warning(skewed, errors):
    survey, census = skewed[0].copy(), skewed[1]
    survey.loc[[3, 100, 500, 700], "y"] *= [1e-6, 1e-9, 1e-2, 30]
    with pytest.warns(pysae.PysaeWarning, match="Mean welfare and inequality may be far too high"):
        model = pysae.fit(FORMULA, survey, area="area", errors=errors)
    mean = pysae.estimate(model, census, indicators="mean", levels="all", bootstrap=0).table["estimate"].item()
    assert mean > 1.2 * survey["y"].mean()


@pytest.mark.parametrize("errors", ["mixture", "empirical"])
def test_rich_outliers_that_carry_every_areas_mean_get_a_warning(errors):
    survey, census = skewed_world(0)
    survey.loc[[0, 30, 60, 90], "y"] *= 1e3
    with pytest.warns(pysae.PysaeWarning, match="they rest on 4 households of the survey"):
        model = pysae.fit(FORMULA, survey, area="area", errors=errors)
    means = pysae.estimate(model, census, indicators="mean", bootstrap=0).table["estimate"]
    assert (means.to_numpy() > 2 * census.groupby("area")["y"].mean()).all()


def test_fixed_components_that_outliers_have_spread_get_a_warning():
    survey, census = skewed_world(0, areas=200, sample=30, size=200)
    shares = np.array([0.1, 0.3, 0.5, 0.7])
    job = {"indicators": "fgt0", "poverty_lines": census["y"].quantile(shares).tolist(), "levels": "all"}

    def bias():
        model = pysae.fit(FORMULA, survey, area="area", errors=pysae.Mixture(fixed=True))
        return np.abs(pysae.estimate(model, census, bootstrap=0, **job).table["estimate"] - shares).max()

    clean = bias()
    survey.loc[[0, 30], "y"] *= 1e-6
    with pytest.warns(pysae.PysaeWarning, match="fixed components misstate the residuals' distribution"):
        assert bias() > 2 * clean


def test_normal_data_get_the_normal_model():
    country = pysae.synthetic_country(households=50_000, areas=50)
    options = {"formula": country.formula, "weights": "hhsize", "poverty_lines": country.poverty_line}
    normal, mixture = (
        run(
            country.survey,
            country.census,
            fitting={"area": "municipality", "weights": "popw", "errors": errors},
            **options,
        )
        for errors in ("normal", "mixture")
    )
    assert_same_figures(mixture, normal, 1e-9)


@pytest.mark.parametrize(("growth", "alpha"), [(0.0, None), (0.3, "yhat")])
def test_mixtures_remove_the_bias_and_their_intervals_cover(growth, alpha):
    survey, census = skewed_world(1, areas=250, sample=15, size=200, growth=growth)
    truth = (census["y"] < LINE).groupby(census["area"]).mean().to_numpy()

    def errors(kind, bootstrap):
        fitting = {"errors": kind, "alpha": alpha}
        table = run(
            survey, census, FORMULA, fitting, indicators="fgt0", poverty_lines=LINE, weights=None, bootstrap=bootstrap
        )
        return table["estimate"] - truth, table

    (normal, _), (mixture, table) = errors("normal", 0), errors("mixture", 40)
    assert normal.mean() > 0.03 > 2 * abs(mixture.mean())
    assert (mixture**2).mean() < 0.75**2 * (normal**2).mean()
    assert 0.9 < ((table["lower"] < truth) & (truth < table["upper"])).mean() < 0.99


def test_ell_draws_from_the_mixtures_without_conditioning(skewed, tmp_path):
    survey, census = skewed
    model = pysae.fit(FORMULA, survey, area="area", errors=PAPERS)
    pysae.estimate(model, census, indicators="mean", method="ell", dump=tmp_path / "dump", dump_columns=["x", "d"])
    dump = pd.read_parquet(tmp_path / "dump")
    errors = np.log(dump.filter(like="welfare_")).sub(
        model.coef @ np.array([0 * dump["x"] + 1, dump["x"], dump["d"]]), axis=0
    )
    share, mean, variance = model.mixtures.loc["household"].to_numpy().T
    distance = mean - share @ mean
    skewness = share @ (distance**3 + 3 * distance * variance) / (share @ (distance**2 + variance)) ** 1.5
    within = errors - errors.groupby(dump["area"]).transform("mean")
    assert stats.skew(within.to_numpy().ravel()) == pytest.approx(skewness, rel=0.05)
    by_area = errors.groupby(dump["area"]).mean().mean(axis=1)
    assert by_area.std() < 0.3 * model.area_effects["effect"].std()


@pytest.mark.parametrize("errors", ["mixture", "empirical"])
def test_threads_blocks_and_the_order_of_the_survey_change_nothing(skewed, monkeypatch, errors):
    survey, census = skewed
    options = {"formula": FORMULA, "fitting": {"errors": errors}, "poverty_lines": LINE, "method": "eb", "bootstrap": 3}
    expected = run(survey, census, threads=1, **options)
    monkeypatch.setattr(census_pass, "BLOCK_HOUSEHOLDS", 500)
    monkeypatch.setattr(households, "TILE_VALUES", 100)
    assert_same_figures(run(survey, census, threads=3, **options), expected)
    assert_same_figures(run(survey.sample(frac=1, random_state=0), census, **options), expected, 1e-6)


def test_a_normal_fit_reports_the_shapes_and_names_the_cure(skewed):
    with pytest.warns(pysae.PysaeWarning, match=r'household residuals have a skewness of -1\.\d\d.*errors="mixture"'):
        model = pysae.fit(FORMULA, skewed[0], area="area")
    assert "Skewness  Kurtosis" in model.summary()
    assert model.mixtures is None


def test_the_summary_shows_components_that_add_up_to_the_variances(skewed):
    model = pysae.fit(FORMULA, skewed[0], area="area", errors=pysae.Mixture(components=(2, 3)))
    assert model.mixtures.index.tolist() == [("area", 1), ("area", 2), *(("household", k) for k in (1, 2, 3))]
    assert "Household 3" in model.summary()
    share, mean, variance = model.mixtures.loc["household"].to_numpy().T
    assert_allclose([share.sum(), share @ (mean**2 + variance)], [1, model.household_variance], rtol=0.05)


def test_errors_that_grow_with_welfare_get_a_warning():
    with pytest.warns(pysae.PysaeWarning, match='grow by [23].%.*alpha="yhat"'):
        pysae.fit(FORMULA, skewed_world(2, areas=150, growth=0.3)[0], area="area", errors="mixture")


def test_a_fit_that_does_not_converge_says_so(skewed, monkeypatch):
    unsettled = fitting.ErrorFit
    monkeypatch.setattr(fitting, "ErrorFit", lambda *parts: unsettled(*parts[:4], False, *parts[5:]))
    with pytest.warns(pysae.PysaeWarning, match="did not converge") as caught:
        run(*skewed, FORMULA, {"errors": PAPERS}, poverty_lines=LINE, bootstrap=2)
    assert "2 of 2 bootstrap replicates" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("fitting", "options", "message"),
    [
        ({"errors": ("mixture", "t")}, {}, "both errors at once"),
        ({"errors": (PAPERS, pysae.Mixture())}, {}, "one Mixture between them"),
        ({"errors": "mixture", "subarea": "d", "weights": None}, {}, "two-fold model has normal errors"),
        ({"errors": "mixture"}, {"method": "cb_eb"}, "Use Census EB"),
    ],
)
def test_what_makes_no_sense_is_refused(skewed, fitting, options, message):
    with pytest.raises(pysae.PysaeError, match=message):
        run(skewed[0], "no such census.dta", FORMULA, fitting, **options)


def test_the_shell_has_the_same_choices(skewed, tmp_path):
    survey, census = (write(frame, tmp_path / f"{name}.parquet") for name, frame in zip("sc", skewed, strict=True))
    words = ["estimate", "--survey", survey, "--census", census, "--formula", FORMULA, "--area", "area"]
    words += ["--out", tmp_path / "out.csv", "--poverty-line", LINE, "--bootstrap", 0, "--components", "2,2"]
    assert "Add --errors mixture" in CliRunner().invoke(app, list(map(str, words))).stderr
    assert CliRunner().invoke(app, [*map(str, words), "--errors", "mixture", "--conditioning", "mean"]).exit_code == 0
    expected = run(
        *skewed,
        FORMULA,
        {"errors": PAPERS, "weights": None},
        indicators="fgt0",
        poverty_lines=LINE,
        weights=None,
        bootstrap=0,
    )
    assert_allclose(pd.read_csv(tmp_path / "out.csv")["estimate"], expected["estimate"], rtol=1e-12)
