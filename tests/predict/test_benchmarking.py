"""Benchmarked estimates add up to their targets, in every form that those can take."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysae
from pysae import Benchmark
from tests import dense
from tests.worlds import LINE, assert_same_figures, make_linked_world, run, wide, write

NAMES = ["fgt0", "fgt1", "fgt2", "mean"]
RATES, MEANS = {1: 0.3, 2: 0.45, 3: 0.4}, {1: 25.0, 2: 20.0, 3: 22.0}
LONG = pd.DataFrame(
    [(unit, name, value) for name, own in (("fgt0", RATES), ("mean", MEANS)) for unit, value in own.items()],
    columns=["area", "indicator", "estimate"],
)


def at(table, level, column="estimate"):
    return wide(table[table["level"] == str(level)], column)


def direct(survey, name, units, weights="w", line=LINE):
    lines = pd.Series(line, survey.index)
    return [
        dense.indicator(name, rows["y"].to_numpy(), rows[weights].to_numpy(), lines[rows.index].to_numpy())
        for _, rows in survey.groupby(units)
    ]


@pytest.mark.parametrize(
    ("fitting", "options"),
    [
        ({}, {}),
        ({}, {"exact": False}),
        ({"by": "d"}, {"method": "eb", "linked": True, "household_id": "id"}),
        ({"subarea": "sub"}, {"method": "eb"}),
    ],
    ids=["exact", "simulated", "strata and linked", "two-fold and appended"],
)
def test_areas_are_scaled_by_one_ratio_to_the_direct_estimate(fitting, options):
    survey, census = (frame.assign(province=frame["area"] // 100) for frame in make_linked_world(1))
    options = {"indicators": NAMES, "poverty_lines": 11, "levels": ["area", "province", "all"], **options}
    table = run(survey, census, "y ~ x", fitting, benchmark=Benchmark("province"), **options)
    areas, provinces, population = at(table, "area"), at(table, "province"), at(table, "area", "population")["mean"]
    for name in NAMES:
        targets = pd.Series(direct(survey, name, "province", line=11), [1, 2, 3])
        assert_allclose(provinces[f"{name}_benchmarked"], targets, rtol=1e-12)
        ratios = (targets / provinces[name])[areas.index // 100].to_numpy()
        assert_allclose(areas[f"{name}_benchmarked"], areas[name] * ratios, rtol=1e-12)
        nation = np.average(areas[name] * ratios, weights=population)
        assert at(table, "all")[f"{name}_benchmarked"].item() == pytest.approx(nation, rel=1e-12)
    assert_same_figures(table[table["indicator"].isin(NAMES)], run(survey, census, "y ~ x", fitting, **options))


def test_a_level_across_areas_with_its_own_weights_and_a_line_column(survey, census):
    survey, census = (frame.assign(z=12.0 + frame["size"]) for frame in (survey, census))
    survey["people"] = survey["w"] * survey["size"]
    benchmark = Benchmark("kind", weights="people", indicators="fgt1")
    table = run(survey, census, benchmark=benchmark, poverty_lines="z", levels=[0, "kind"])
    assert [name for name in table["indicator"].unique() if "_" in name] == ["fgt1_benchmarked"]
    assert_allclose(at(table, "kind")["fgt1_benchmarked"], direct(survey, "fgt1", "kind", "people", survey["z"]))
    unreported = run(survey, census, benchmark=benchmark, poverty_lines="z")
    assert_same_figures(unreported, table[table["level"] == "0"], 1e-10)


def test_a_survey_area_that_the_census_lacks_counts_towards_its_unit(survey, census):
    with pytest.warns(pysae.PysaeWarning, match="The census lacks 1 survey area"):
        table = run(survey, census[census["area"] != 101], benchmark=Benchmark(2), levels=2)
    assert_allclose(at(table, 2)["mean_benchmarked"], direct(survey, "mean", survey["area"] // 100))


@pytest.mark.parametrize(
    "targets",
    [
        {"fgt0": RATES, "mean": MEANS},
        {"mean": pd.Series(MEANS)[::-1], "fgt0": {f"0{unit}": rate for unit, rate in RATES.items()}},
        pd.DataFrame({"fgt0": RATES, "mean": MEANS}).set_axis([1.0, 2.0, 3.0]),
        LONG[::-1],
        pd.concat([LONG.assign(level=2), LONG.assign(level="all", estimate=0.1), LONG.assign(indicator="gini")]),
        "targets.csv",
        "targets.dta",
        "targets.parquet",
    ],
    ids=["mappings", "series and text", "wide", "long", "other rows", "csv", "dta", "parquet"],
)
def test_every_form_of_targets(survey, census, tmp_path, targets):
    targets = write(LONG, tmp_path / targets) if isinstance(targets, str) else targets
    table = at(run(survey, census, indicators=NAMES, levels=2, benchmark=Benchmark(2, targets=targets)), 2)
    assert_allclose(table.filter(like="_"), pd.DataFrame({"fgt0": RATES, "mean": MEANS}), rtol=1e-12)


@pytest.mark.parametrize(
    ("benchmark", "expected"),
    [
        (Benchmark("all", indicators="fgt0", targets=0.31), [0.31]),
        (Benchmark("all", targets={"fgt0": 0.31}), [0.31]),
        (Benchmark(2, indicators="fgt0", targets=RATES), list(RATES.values())),
        (Benchmark(2, indicators="fgt0", targets=pd.Series(RATES)), list(RATES.values())),
    ],
)
def test_targets_for_one_indicator(survey, census, benchmark, expected):
    table = run(survey, census, indicators=NAMES, levels=benchmark.level, benchmark=benchmark)
    assert_allclose(table[table["indicator"].str.contains("_")]["estimate"], expected, rtol=1e-12)


@pytest.mark.parametrize("suffix", [".csv", ".dta", ".parquet"])
def test_a_saved_result_is_a_table_of_targets_for_several_lines(model, survey, census, tmp_path, suffix):
    census["z"] = 10.0 + census["size"]
    options = {"poverty_lines": [12.1, LINE, "z"], "indicators": ["fgt0", "mean"], "levels": [0, 2, "all"]}
    official = pysae.estimate(model, census, bootstrap=0, **options)
    official.save(tmp_path / f"official{suffix}")
    table = run(survey, census, benchmark=Benchmark(2, targets=tmp_path / f"official{suffix}"), **options)
    ours = table[(table["level"] == "2") & table["indicator"].str.contains("_")]
    assert_allclose(ours["estimate"], official.table.query("level == '2'")["estimate"], rtol=1e-12)


def test_targets_whose_labels_disagree_with_the_censuss_go_by_label(survey, census, tmp_path):
    """Stata's `encode` numbers the names in a table of official figures by the alphabet."""
    labels = {1: "North", 2: "Centre", 3: "South"}
    census = write(census.assign(province=census["area"] // 100), tmp_path / "census.dta", {"province": labels})
    official = pd.DataFrame({"area": [1, 2, 3], "indicator": "fgt0", "estimate": [0.45, 0.3, 0.4]})
    targets = write(official, tmp_path / "targets.dta", {"area": dict(enumerate(sorted(labels.values()), 1))})
    with pytest.warns(pysae.PysaeWarning, match="label"):
        table = run(survey, census, levels="province", benchmark=Benchmark("province", targets=targets))
        assert_allclose(at(table, "province")["fgt0_benchmarked"], [0.3, 0.45, 0.4])


def test_a_level_that_the_survey_numbers_differently_is_not_taken_on_trust(survey, census):
    """The areas show that the survey's province 2 is the census's 1, whose target it would otherwise become."""
    survey["province"], census["province"] = survey["area"] // 100 % 3 + 1, census["area"] // 100
    with pytest.raises((pysae.PysaeError, pysae.PysaeWarning), match="province"):
        run(survey, census, indicators="fgt0", benchmark=Benchmark("province"))


@pytest.mark.parametrize("exact", [True, False])
def test_a_rate_is_held_at_one_and_the_other_areas_take_the_rest(survey, census, exact):
    with pytest.warns(pysae.PysaeWarning, match="held at 1"):
        table = run(survey, census, indicators="fgt0", exact=exact, benchmark=Benchmark("all", targets=0.85))
    plain, scaled = wide(table)["fgt0"], wide(table)["fgt0_benchmarked"]
    assert np.average(scaled, weights=wide(table, "population")["fgt0"]) == pytest.approx(0.85, rel=1e-12)
    assert_allclose(scaled, np.minimum(1, plain * (scaled / plain).max()), rtol=1e-12)
    assert 3 < (scaled > 1 - 1e-12).sum() < 27


def test_a_unit_without_a_target_is_left_as_it_is(survey, census):
    with pytest.warns(pysae.PysaeWarning, match="units 2, 3 have no target"):
        table = run(survey, census, indicators="fgt0", benchmark=Benchmark(2, targets={1: 0.3, 2: np.nan}))
    for column in ("estimate", "mse"):
        own = wide(table, column)
        assert (np.isclose(own["fgt0"], own["fgt0_benchmarked"], rtol=1e-12) == (own.index > 200)).all()


def test_a_target_that_no_ratio_reaches_is_reported(survey, census):
    with pytest.warns(pysae.PysaeWarning, match="miss their target"):
        table = run(survey, census, poverty_lines=None, indicators="mean", benchmark=Benchmark("all", targets=-5))
    assert_allclose(wide(table)["mean_benchmarked"], wide(table)["mean"])


@pytest.mark.parametrize("exact", [True, False])
def test_official_figures_have_no_error_at_their_level(survey, census, exact):
    table = run(survey, census, levels=[0, 2], exact=exact, benchmark=Benchmark(2, targets=LONG))
    assert at(table, 2, "cv").filter(like="_").to_numpy().max() < 1e-12
    assert at(table, 0, "cv").filter(like="_").to_numpy().min() > 1e-3


@pytest.mark.parametrize("exact", [True, False])
def test_the_error_at_the_benchmarks_level_is_the_direct_estimates(survey, census, exact):
    """Without a transform or covariates, the two weighted means differ by a sum of independent errors."""
    survey["y"] = np.log(survey["y"])
    model = pysae.fit("y ~ 1", survey, area="area", weights="w", method="ell", transform="none")
    options = {"indicators": "mean", "weights": "size", "levels": 2, "bootstrap": 600, "exact": exact}
    table = pysae.estimate(model, census, benchmark=Benchmark(2), **options).table
    expected = []
    for province in (1, 2, 3):
        shares = [
            (rows := frame[frame["area"] // 100 == province]).set_index("area")[name] / rows[name].sum()
            for frame, name in ((survey, "w"), (census, "size"))
        ]
        of_areas = shares[0].groupby("area").sum().sub(shares[1].groupby("area").sum(), fill_value=0)
        expected.append(
            model.area_variance * of_areas @ of_areas + model.household_variance * sum(s @ s for s in shares)
        )
    assert_allclose(wide(table, "mse")["mean_benchmarked"], expected, rtol=3 * np.sqrt(2 / 600))


@pytest.mark.parametrize(
    ("benchmark", "message"),
    [
        (Benchmark(2, indicators="fgt0", targets={**RATES, 4: 0.2}), "targets for 4, but the census has no such unit"),
        (Benchmark("wall"), "cuts across areas, and the survey has no such column"),
    ],
)
def test_units_that_cannot_be_matched_are_refused(survey, census, benchmark, message):
    with pytest.raises(pysae.PysaeError, match=message):
        run(survey, census.assign(wall=census["kind"]), benchmark=benchmark)


@pytest.mark.parametrize(
    ("in_survey", "in_census", "problem"),
    [
        (None, "size", "are unweighted"),
        ("households", "size", "seem to count households"),
        ("people", None, "seem to count people"),
        ("people", "size", None),
        ("households", None, None),
        (None, None, None),
    ],
)
def test_targets_that_count_something_else_than_the_census_get_a_warning(survey, census, in_survey, in_census, problem):
    households = survey["w"] * len(census) / survey["w"].sum()
    model = pysae.fit("y ~ x", survey.assign(households=households, people=households * survey["size"]), area="area")
    options = {"weights": in_census, "benchmark": Benchmark("all", weights=in_survey), "bootstrap": 0}
    with pytest.warns(pysae.PysaeWarning, match=f"targets {problem}") if problem else nullcontext():
        result = pysae.estimate(model, census, poverty_lines=LINE, **options)
    assert ("The benchmark's targets" in str(result)) == bool(problem)
