"""What ELL and CB-EB draw, recovered from their dumps, against the distributions that the manual gives."""

import logging

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pysae
from pysae import ELL
from pysae.predict.draws import Purpose, Stream
from pysae.predict.parameter_draws import drawn_parameters
from tests import dense
from tests.worlds import FORMULA, LINE, assert_same_figures, by_unit, make_nested_world, run, simulate, wide

DRAWS = 4000


def drawn(model, count=DRAWS):
    return drawn_parameters(model._fitted, Stream(1, Purpose.PARAMETERS), np.uint64(0), count, False)


def follows(values, distribution):
    return stats.kstest(values, distribution.cdf).pvalue > 1e-3


def gamma(mean, variance):
    return stats.gamma(mean**2 / variance, scale=variance / mean)


def grid(areas, size):
    """A census that shares no area with any survey here."""
    return pd.DataFrame({"area": np.repeat(np.arange(areas) + 5000, size), "id": np.tile(np.arange(size), areas)})


def skewed(seed, areas=12, size=10):
    rng = np.random.default_rng(seed)
    area = np.repeat(np.arange(areas), size)
    errors = rng.exponential(size=len(area)) * (1 + area % 3)
    return pd.DataFrame({"area": area, "y": 3 * rng.exponential(size=areas)[area] + errors})


@pytest.mark.parametrize("method", ["h3", "ell"])
def test_parameters_have_their_sampling_distributions(survey, method):
    model = pysae.fit(FORMULA, survey, area="area", weights="w", method=method, alpha="d + x")
    w, area = survey["w"].to_numpy(), survey["area"].to_numpy()
    slow = dense.fit(dense.terms(survey), np.log(survey["y"].to_numpy()), w, area, "ell")
    draws, freedom = drawn(model), len(survey) - 5
    areas, households = np.array([(own.components.area, own.components.household) for own in draws]).T
    assert follows(areas, gamma(model.area_variance, slow.var_eta))
    assert follows(freedom * model.household_variance / households, stats.chi2(freedom))
    slopes, alphas = np.array([own.coef[1:] for own in draws]), np.array([own.alpha.coef for own in draws])
    whitened = [
        np.linalg.solve(np.linalg.cholesky(vcov), (values - coef.to_numpy()).T)
        for values, coef, vcov in [
            (slopes, model.coef[1:], model.vcov.iloc[1:, 1:]),
            (alphas, model.alpha.coef, model.alpha.vcov),
        ]
    ]
    together = np.vstack([*whitened, stats.zscore(areas), stats.zscore(households)])
    assert np.abs(together @ together.T / DRAWS - np.eye(len(together))).max() < 4 * np.sqrt(2 / DRAWS)


def test_both_variances_of_a_two_fold_model_are_drawn():
    model = pysae.fit(FORMULA, make_nested_world(1)[0], area="area", subarea="sub")
    sampling, draws = model._fitted.solution.maximum.sampling_variances(), drawn(model)
    assert follows([own.components.area for own in draws], gamma(model.area_variance, sampling[0]))
    assert follows([own.components.subarea for own in draws], gamma(model.subarea_variance, sampling[1]))


@pytest.mark.parametrize("subarea", [None, "sub"])
def test_a_census_has_the_errors_of_coefficients_areas_and_households(tmp_path, subarea):
    survey, census = make_nested_world(1)
    model = pysae.fit(FORMULA, survey, area="area", weights="w", subarea=subarea)
    census = census[census["area"].isin([101, 310])].groupby("sub").head(2).assign(x=lambda frame: frame["x"] * 10)
    rows, welfare = simulate(model, census, tmp_path, method="ell", simulations=DRAWS)
    x, area, sub = dense.terms(rows), rows["area"].to_numpy(), rows["sub"].to_numpy()
    covariance = x @ model.vcov.to_numpy() @ x.T + model.household_variance * np.eye(len(rows))
    covariance += model.area_variance * (area[:, None] == area) + (model.subarea_variance or 0) * (sub[:, None] == sub)
    variances = np.diag(covariance)
    assert np.abs((np.log(welfare).mean(axis=0) - x @ model.coef) / np.sqrt(variances / DRAWS)).max() < 4
    noise = np.sqrt((np.outer(variances, variances) + covariance**2) / DRAWS)
    assert np.abs((np.cov(np.log(welfare).T) - covariance) / noise).max() < 4


def test_the_table_has_the_replicates_mean_variance_and_percentiles(model, census, tmp_path):
    options = {"method": "ell", "simulations": 41, "household_id": "id"}
    rows, welfare = simulate(model, census, tmp_path, **options)
    rates = np.array([by_unit(draw < LINE, rows) for draw in welfare])
    table = pysae.estimate(model, census, poverty_lines=LINE, weights="size", **options).table
    expected = [rates.mean(axis=0), rates.var(axis=0, ddof=1), *np.sort(rates, axis=0)[[1, 39]]]
    assert_allclose(table[["estimate", "mse", "lower", "upper"]].T, expected, atol=1e-12)


def test_the_parts_of_the_error_are_those_of_theory(survey, census):
    survey["y"] = np.log(survey["y"])
    census["x"] += 4  # far from the survey's, where the coefficients' error counts
    model = pysae.fit(FORMULA, survey, area="area", weights="w", transform="none")
    options = {"indicators": "mean", "levels": [2, "all"], "simulations": 2000}
    table = pysae.estimate(model, census, method=ELL(decompose=True), **options).table
    for (_, row), rows in zip(
        table.iterrows(), [*(part for _, part in census.groupby(census["area"] // 100)), census], strict=True
    ):
        x, shares = dense.terms(rows).mean(axis=0), rows["area"].value_counts(normalize=True)
        assert row["mse_model"] == pytest.approx(x @ model.vcov @ x, rel=0.12)
        own = model.area_variance * shares @ shares + model.household_variance / len(rows)
        assert row["mse_idiosyncratic"] == pytest.approx(own, rel=0.2)
    assert_allclose(table["mse_computation"], table["mse"] / 2000)
    assert_allclose(table.filter(like="mse_").sum(axis=1), table["mse"])
    assert_same_figures(table, pysae.estimate(model, census, method="ell", **options).table)


def standard_residuals(survey):
    """In a balanced survey without covariates: of areas, and as area × household."""
    y = survey["y"].to_numpy().reshape(survey["area"].nunique(), -1)
    return stats.zscore(y.mean(axis=1)), stats.zscore(y - y.mean(axis=1, keepdims=True), axis=None)


@pytest.mark.parametrize("same_cluster", [False, True])
def test_empirical_errors_are_the_surveys_residuals(tmp_path, same_cluster):
    survey = skewed(0)
    model = pysae.fit("y ~ 1", survey, area="area", transform="none", errors="empirical")
    of_areas, of_households = standard_residuals(survey)
    method = ELL(same_cluster=same_cluster)
    welfare = simulate(model, grid(150, 2000 // (1 + 9 * same_cluster)), tmp_path, method=method, simulations=1)[1]
    # In so large an area every residual turns up, which gives away its effect and the scale.
    values = [np.unique(row) for row in welfare.reshape(150, -1)]
    pools = np.sort(of_households, axis=1) if same_cluster else np.tile(np.sort(of_households, axis=None), (12, 1))
    source = [np.abs(stats.zscore(pools, axis=1) - stats.zscore(own)).max(axis=1).argmin() for own in values]
    scale = np.ptp(values[0]) / np.ptp(pools[source[0]])
    effects = np.array(values) - scale * pools[source]
    assert np.ptp(effects, axis=1).max() < 1e-9
    assert scale**2 == pytest.approx(model.household_variance, rel=0.5)
    distinct, counts = np.unique(effects[:, 0].round(8), return_counts=True)
    assert_allclose(stats.zscore(distinct), np.sort(of_areas), atol=1e-6)
    assert stats.chisquare(counts).pvalue > 1e-3
    if same_cluster:
        assert np.corrcoef(effects[:, 0], of_areas[source])[0, 1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("errors", "method"),
    [("t", ELL()), ("empirical", ELL()), ("empirical", ELL(same_cluster=True)), (("empirical", "normal"), ELL())],
)
def test_other_errors_keep_the_models_mean_and_variances(survey, tmp_path, errors, method):
    model = pysae.fit("y ~ 1", survey, area="area", weights="w", errors=errors)
    logs = np.log(simulate(model, grid(100, 2), tmp_path, method=method, simulations=1000)[1]).reshape(1000, 100, 2)
    assert logs.mean() == pytest.approx(model.coef.item(), abs=0.01)
    assert np.diff(logs).var() / 2 == pytest.approx(model.household_variance, rel=0.05)
    total = model.area_variance + model.household_variance + model.vcov.to_numpy().item()
    assert logs.var() == pytest.approx(total, rel=0.03)


@pytest.mark.parametrize("t_df", [None, 3, (None, 30)])
def test_t_errors_are_truncated_at_the_residuals_range(tmp_path, t_df):
    survey = skewed(1, size=40)
    model = pysae.fit("y ~ 1", survey, area="area", transform="none", errors=("normal", "t"))
    residuals = standard_residuals(survey)[1].ravel()
    freedom = np.ravel(t_df)[-1] or 4 + 6 / stats.kurtosis(residuals)
    t = stats.t(freedom, scale=np.sqrt(1 - 2 / freedom))
    expected = stats.zscore(t.ppf(np.linspace(*t.cdf([residuals.min(), residuals.max()]), 200_001)))
    ours = stats.zscore(simulate(model, grid(1, 200_000), tmp_path, method=ELL(t_df=t_df), simulations=1)[1][0])
    assert stats.ks_2samp(ours, expected).statistic < 0.005
    assert stats.kurtosis(ours) == pytest.approx(stats.kurtosis(expected), rel=0.15, abs=4 * np.sqrt(24 / len(ours)))


def test_an_alpha_model_scales_each_households_error(survey, tmp_path):
    model = pysae.fit("y ~ 1", survey, area="area", alpha="d", errors="empirical")
    census = grid(1, 2000).assign(d=lambda frame: frame["id"] % 2)
    logs = np.log(simulate(model, census, tmp_path, method="ell", simulations=300)[1])
    terms = np.column_stack([np.ones(len(survey)), survey["d"]])
    y, area = np.log(survey["y"].to_numpy()), survey["area"].to_numpy()
    slow = dense.fit(terms[:, :1], y, np.ones(len(y)), area, alpha_terms=lambda _: terms)
    expected = dense.alpha_variance(np.cumsum(slow.alpha.coef), slow.bound, slow.alpha.mse)
    assert_allclose([np.median(logs[:, d::2].var(axis=1)) for d in (0, 1)], expected, rtol=0.06)


def test_the_covariance_chosen_changes_only_what_is_drawn_from_it(survey, census):
    for method, same in (("census_eb", True), (ELL(parameters="bootstrap"), True), ("ell", False)):
        options = {"method": method, "indicators": "fgt0", "bootstrap": 0}
        robust, cluster = (
            run(survey, census, fitting={"alpha": "d", "vce": vce}, **options) for vce in ("robust", "cluster")
        )
        assert (robust["estimate"] == cluster["estimate"]).all() == same


def test_eb_effects_centre_on_census_eb_and_say_that_it_supersedes_them(survey, census, caplog):
    expected = run(survey, census, indicators="fgt0", bootstrap=200)
    with caplog.at_level(logging.INFO, "pysae"):
        table = run(survey, census, indicators="fgt0", method=ELL(eb=True), simulations=500)
    assert "Census EB supersedes it" in caplog.text
    assert (np.abs(table["estimate"] - expected["estimate"]) / table["se"]).max() < 0.25
    assert (table["mse"] / expected["mse"]).mean() == pytest.approx(1, abs=0.15)


def test_a_census_that_has_most_of_the_surveys_areas_is_warned_of_the_rest(survey, census):
    rest = census[census["area"] >= 200]
    with pytest.warns(pysae.PysaeWarning, match="The census lacks .* survey areas: 101"):
        run(survey, rest, method="ell")
    run(survey, rest, method="ell", survey_to_survey=True)


def test_the_two_files_need_no_area_in_common(survey, census):
    moved = run(survey.assign(area=survey["area"] + 5000), census, method="ell")
    assert_same_figures(moved, run(survey, census, method="ell"), 1e-10, ["estimate", "mse"])
    assert not moved["sampled"].any()


def test_one_replicate_has_no_error(survey, census):
    table = run(survey, census, method="ell", simulations=1)
    assert wide(table).notna().all(axis=None)
    assert table[["mse", "se", "lower", "upper"]].isna().all(axis=None)
