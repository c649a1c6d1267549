"""Nodes give what the households themselves give, to rounding."""

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose
from scipy.special import ndtr

import pysae
from pysae.kernels.moments import cell_ranges, chebyshev_moments
from pysae.predict import expected_sums, households
from pysae.predict.nodes import nodes_for
from tests.worlds import assert_same_figures, make_world, run

STARTS = np.array([0, 1, 700, 2_000])


def test_moments_are_those_of_the_polynomials():
    rng = np.random.default_rng(0)
    values, weights, out = rng.uniform(3, 7, (2, 2_000)), rng.uniform(0, 9, 2_000), np.empty((2, 3, 44))
    chebyshev_moments(values, np.sqrt(weights), STARTS, np.full((2, 3), 5.0), np.full((2, 3), 2.0), out)
    expected = np.add.reduceat(chebyshev.chebvander((values - 5) / 2, 43) * weights[:, None], STARTS[:-1], axis=1)
    assert_allclose(out, expected, rtol=0, atol=1e-10)


def test_ranges_are_those_of_the_cells():
    values, widths = np.random.default_rng(0).normal([[-9], [0], [9]], 1, (3, 2_000)), np.full((3, 3), 0.5)
    centres, radii = np.empty((2, 3, 3))
    low, high = (extreme.reduceat(values, STARTS[:-1], axis=1) for extreme in (np.minimum, np.maximum))
    assert cell_ranges(values, STARTS, widths, centres, radii) == ((high - low).max(), (high - low).max() / 2)
    assert_allclose(centres, (low + high) / 2, rtol=1e-15)
    assert_allclose(radii, np.maximum((high - low) / 2, 0.005), rtol=1e-15)


@pytest.mark.parametrize("odd", [np.nan, -np.nan, np.inf, -np.inf])
def test_a_later_tile_that_is_not_finite_gives_no_nodes(odd):
    tiles = np.random.default_rng(0).normal(size=(2, 1, 2_000))
    given = np.ones(2_000), STARTS, np.full((2, 3), 0.5), 1e3
    assert nodes_for(tiles, *given)
    tiles[1, 0, 900] = odd
    assert nodes_for(tiles, *given) is None


@pytest.mark.filterwarnings("ignore:The variance of the area effect")
def test_a_step_at_households_that_are_all_alike_gives_no_nodes(monkeypatch):
    """Without an area variance, a run of one resampled error has no width, and a term of areas leaves no range."""
    survey, census = make_world(4, 6, 6, (1_500, 1_501))
    survey["y"] /= np.exp(np.log(survey["y"]).groupby(survey["area"]).transform("mean") - 3)
    options = {"fitting": {"errors": "empirical", "weights": None}, "indicators": ["fgt0", "fgt1", "mean"]}
    found = run(survey, census, "y ~ level", **options)
    assert np.isfinite(found[["estimate", "mse"]]).all(axis=None)
    monkeypatch.setattr(expected_sums, "nodes_for", lambda *given: None)
    assert_same_figures(found, run(survey, census, "y ~ level", **options))


def test_tiles_that_need_different_orders_share_their_nodes():
    rng, reaches = np.random.default_rng(2), np.array([0.2, 6, 0, 1.5])
    values, weights = 7 + reaches[:, None] * rng.uniform(-1, 1, 2_000), rng.uniform(0, 9, 2_000)
    nodes = nodes_for([values[:1], values[1:2], values[2:]], weights, STARTS, np.full((4, 3), 0.5), cost=1e4)
    for line in np.linspace(0, 14, 29):
        expected = np.add.reduceat(weights * ndtr((line - values) / 0.5), STARTS[:-1], axis=1)
        errors = np.abs(nodes.sum(ndtr((line - nodes.values) / 0.5)) - expected)
        assert (errors < 1e-13 * np.add.reduceat(weights, STARTS[:-1])).all()


@pytest.mark.parametrize("fitting", [{}, {"errors": pysae.Mixture(components=2)}, {"alpha": "x"}])
def test_the_size_of_a_batch_changes_nothing(monkeypatch, fitting):
    survey, census = make_world(4, 12, 10, (600, 900))
    options = {"fitting": fitting, "indicators": ["fgt0", "fgt2", "mean", "ge0"], "bootstrap": 22, "simulations": 18}
    whole = run(survey, census, **options)
    monkeypatch.setattr(households, "TILE_VALUES", 100)
    monkeypatch.setattr(households, "_MOST_ROWS", 8)
    assert_same_figures(run(survey, census, **options), whole)


@pytest.mark.parametrize("reach", [0, 0.1, 0.7, 2, 5, 15, 50])
def test_a_normal_distribution_function_is_summed_to_rounding_wherever_the_line_is(reach):
    rng = np.random.default_rng(1)
    values, weights = 7 + 0.5 * reach * rng.uniform(-1, 1, (1, 20_000)) ** 3, rng.uniform(0, 9, 20_000)
    starts = np.array([0, 2, 20_000])
    nodes = nodes_for([values], weights, starts, np.full((1, 2), 0.5), cost=1e3)
    for line in 7 + np.linspace(-0.5 * reach - 2, 0.5 * reach + 2, 41):
        expected = np.add.reduceat(weights * ndtr((line - values) / 0.5), starts[:-1], axis=1)
        assert (
            np.abs(nodes.sum(ndtr((line - nodes.values) / 0.5)) - expected)
            < 1e-13 * np.add.reduceat(weights, starts[:-1])
        ).all()


@pytest.mark.parametrize(
    ("fitting", "options"),
    [
        ({}, {"poverty_lines": [8, 16, 60]}),
        ({"transform": "none", "subarea": "d"}, {"method": "eb", "poverty_lines": "z"}),
        ({"transform": "ihs", "errors": pysae.Mixture(components=2)}, {}),
        ({"transform": ("log_shift", 4), "errors": "empirical"}, {"bootstrap": 2}),
    ],
)
def test_the_table_is_that_of_the_households(monkeypatch, fitting, options):
    survey, census = (
        frame.assign(z=lambda own: 12 + own["area"] % 7) for frame in make_world(4, 12, 10, (1_500, 3_000))
    )
    options = {"indicators": ["fgt0", "fgt1", "fgt2", "mean"], "levels": [0, "all"], **options}
    found = []
    monkeypatch.setattr(expected_sums, "nodes_for", lambda *given: found.append(nodes_for(*given)) or found[-1])
    compressed = run(survey, census, fitting=fitting, **options)
    assert found and all(found)
    monkeypatch.setattr(expected_sums, "nodes_for", lambda *given: None)
    assert_same_figures(compressed, run(survey, census, fitting=fitting, **options))


def test_an_outlier_or_a_line_of_each_households_own_leaves_the_households_themselves(monkeypatch):
    survey, census = make_world(4, 12, 10, (1_000, 1_001))
    found = []
    monkeypatch.setattr(expected_sums, "nodes_for", lambda *given: found.append(nodes_for(*given)))
    options = {"indicators": "fgt1", "bootstrap": 0}
    run(survey, census.assign(z=14 + census["d"]), poverty_lines="z", **options)
    run(survey, census.assign(x=census["x"].mask(census.index == 0, 400)), **options)
    assert found == [None]


@pytest.mark.filterwarnings("ignore::pysae.PysaeWarning")
@pytest.mark.parametrize(("transform", "outlier", "indicator"), [("log", 99, "mean"), ("ihs", -50, "fgt2")])
def test_an_outlier_without_weight_changes_nothing(survey, transform, outlier, indicator):
    census = make_world(4, 2, 2, (6_000, 6_001))[1]
    census.loc[0, ["x", "size"]] = outlier, 0
    options = {"fitting": {"transform": transform}, "poverty_lines": [1, 8, 16], "bootstrap": 0}
    found, expected = (run(survey, own, indicators=["fgt1", indicator], **options) for own in (census, census[1:]))
    assert_allclose(found["estimate"], expected["estimate"], rtol=1e-10, atol=1e-12)
