import json
import sys

import numpy as np
import pytest

import pysae
from pysae.data.synthetic import synthetic_boundaries
from pysae.errors import Notes
from pysae.reporting.boundaries import read_boundaries
from pysae.reporting.estimates import Estimates
from pysae.reporting.matching import match_boundaries
from pysae.reporting.outlines import Outlines
from pysae.reporting.report import check_report, report
from pysae.reporting.shading import shade_estimates
from tests.reports import page_of, squares, words
from tests.worlds import FORMULA, write


def matched(result, boundaries, key=None):
    return match_boundaries(read_boundaries(boundaries, key), Estimates.of(result, "area", True).tiers, Notes())


def test_codes_match_as_text_and_the_level_follows_the_boundaries(result, codes):
    found = matched(result, squares(kind=["a"] * 30, area=[f"0{code}" for code in reversed(codes)]))
    assert (found.key, found.units.tolist()) == ("area", list(range(29, -1, -1)))
    assert matched(result, squares(code=[3, 1, 2]), "code").tier.level.name == "2"
    with pytest.warns(pysae.PysaeWarning, match="'code', which was a guess"):
        matched(result, squares(code=codes))


def test_names_are_preferred_to_row_numbers_that_happen_to_fit(survey, census, codes, tmp_path):
    number = {code: place + 1 for place, code in enumerate(codes)}
    labels = {"area": {own: f"São {code}" for code, own in number.items()}}
    file = write(census.assign(area=census["area"].map(number)), tmp_path / "census.dta", labels)
    model = pysae.fit(FORMULA, survey.assign(area=survey["area"].map(number)), area="area")
    result = pysae.estimate(model, file, indicators="mean", bootstrap=0)
    names = [f"SAO  {code}" for code in reversed(codes)]
    with pytest.warns(pysae.PysaeWarning, match="The map (lacks|has) 1"):
        found = matched(result, squares(fid=list(number.values()), name=["Lake", *names[1:]]))
    assert (found.key, found.units.tolist()) == ("name", [-1, *range(28, -1, -1)])


def test_whatever_is_unmatched_is_listed(result, codes, tmp_path):
    with pytest.warns(pysae.PysaeWarning, match="The map (lacks 12 areas|has 1 outline)"):
        text = words(page_of(result, tmp_path, boundaries=squares(area=[*codes[12:], "Lake"])))
    assert f"Areas without a boundary (12) {'; '.join(f'Area {code}' for code in codes[:12])}" in text
    assert "Boundaries without an estimate (1) Lake" in text


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_the_maps_extra_reads_what_geojson_gives(result, codes, tmp_path, suffix):
    raw, shapely = pytest.importorskip("pyogrio.raw"), pytest.importorskip("shapely")
    boundaries, path = squares(area=codes), tmp_path / f"areas{suffix}"
    shapes = shapely.to_wkb([shapely.geometry.shape(feature["geometry"]) for feature in boundaries["features"]])
    raw.write(str(path), shapes, [np.array(codes)], ["area"], geometry_type="Polygon", crs="EPSG:4326")
    ours, expected = (Outlines.of(matched(result, source)) for source in (path, boundaries))
    assert [ours.inside(unit) for unit in range(30)] == [expected.inside(unit) for unit in range(30)]
    path.write_bytes(b"damaged")
    with pytest.raises(pysae.PysaeError, match="cannot be read"):
        check_report(tmp_path / "report.html", path, None)


def test_a_country_across_the_date_line_stays_in_one_piece(result, codes):
    boundaries = squares(area=codes)
    expected = Outlines.of(matched(result, boundaries))
    for feature in boundaries["features"]:
        (ring,) = feature["geometry"]["coordinates"]
        ring[:] = [[(x + 167 + 180) % 360 - 180, y] for x, y in ring]
    assert Outlines.of(matched(result, boundaries)).paths == expected.paths


def test_each_area_is_shaded_as_its_legend_says(result):
    estimates = Estimates.of(result, "area", True)
    figures = estimates.tiers[0].figures[estimates.measures[0]]
    shading = shade_estimates(estimates.measures[0], figures)
    limits = [0, *(float(label.split("%")[0]) / 100 for label in shading.labels[1:]), 1]
    assert len(shading.labels) >= 4
    assert all(
        limits[own] <= value < limits[own + 1] for own, value in zip(shading.classes, figures.estimate, strict=True)
    )
    lightness = [np.dot(list(bytes.fromhex(colour[1:])), [0.21, 0.72, 0.07]) for colour in shading.colours]
    assert (np.diff(lightness) < -20).all()


POINT = {"features": [{"geometry": {"type": "Point", "coordinates": [1, 2]}}]}
BROKEN = {"features": [{"geometry": {"type": "Polygon", "coordinates": [[[1, 2], [3], None]]}}]}


@pytest.mark.parametrize(
    ("path", "boundaries", "key", "message"),
    [
        ("report.pdf", None, None, "End it in '.html' or '.xlsx'"),
        ("nowhere/report.html", None, None, "cannot be written"),
        ("report.html", None, "area", "there are none"),
        ("report.html", "gone.geojson", None, "does not exist"),
        ("report.html", "areas.kml", None, "no known kind"),
        ("report.html", "cut.geojson", None, "cannot be read"),
        ("report.xlsx", "areas.shp", None, "'maps' extra"),
        ("report.html", 3, None, "of type int"),
        ("report.html", POINT, None, "has no polygons"),
        ("report.html", BROKEN, None, "valid coordinates"),
        ("report.html", squares(area=[1]), "code", "no property 'code'. Name one of its own: 'area'"),
    ],
)
def test_mistakes_are_found_before_the_run(tmp_path, monkeypatch, path, boundaries, key, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "shapely", None)
    (tmp_path / "cut.geojson").write_text(json.dumps(squares(area=[1]))[:-9])
    (tmp_path / "areas.shp").touch()
    with pytest.raises(pysae.PysaeError, match=message):
        check_report(path, boundaries, key)
    assert len(list(tmp_path.iterdir())) == 2


def test_boundaries_of_another_country_leave_the_old_report(result, tmp_path):
    (path := tmp_path / "report.html").write_text("old")
    with pytest.raises(pysae.PysaeError, match=r"No boundary matches an area.*101.*'name' holds 'Lyon'"):
        report(result, path, boundaries=squares(name=["Lyon"]))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_the_synthetic_municipalities_tile_an_island():
    shapely, country = pytest.importorskip("shapely"), pysae.synthetic_country(households=8000)
    features = synthetic_boundaries(country)["features"]
    assert [feature["properties"]["municipality"] for feature in features] == country.truth.index.tolist()
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    island = shapely.union_all(shapes)
    assert island.geom_type == "Polygon"
    assert island.area == pytest.approx(sum(shape.area for shape in shapes), rel=1e-4)


def labelled(survey, codes, folder, names):
    """Direct estimates for the areas 1, 2…, which have these value labels."""
    frame = survey.assign(area=survey["area"].map({code: place + 1 for place, code in enumerate(codes)}))
    file = write(frame, folder / "survey.dta", {"area": dict(enumerate(names, start=1))})
    return pysae.direct("y", file, area="area", indicators="mean")


def test_codes_that_the_names_contradict_are_not_trusted(survey, codes, tmp_path):
    names, numbers = [f"Place {code}" for code in codes[:24]], list(range(1, 25))
    result, renumbered = labelled(survey, codes, tmp_path, names), squares(area=numbers, name=names[::-1])
    with pytest.warns(pysae.PysaeWarning, match="disagree on 24 outlines: one is 'Place 101' .* follows the labels"):
        assert matched(result, renumbered).units.tolist() == list(range(23, -1, -1))
    for boundaries, key in ((renumbered, "area"), (squares(area=numbers, name=[*names[1::-1], *names[2:]]), None)):
        with pytest.warns(pysae.PysaeWarning, match="follows the codes, which was a guess"):
            assert matched(result, boundaries, key).units.tolist() == list(range(24))
    assert matched(result, renumbered, "name").key == "name"
    assert matched(result, squares(area=numbers, name=names)).key == "area"


@pytest.mark.parametrize("key", [None, "area"])
def test_numbers_that_were_encoded_go_by_their_labels(survey, codes, tmp_path, key):
    names = sorted(map(str, range(1, 25)))
    with pytest.warns(pysae.PysaeWarning, match="follows the labels"):
        found = matched(labelled(survey, codes, tmp_path, names), squares(area=list(range(1, 25))), key)
    assert [found.tier.names[unit] for unit in found.units] == [*map(str, range(1, 25))]


def test_one_code_with_a_letter_does_not_make_names_of_row_numbers(survey, codes):
    area = survey["area"].map({code: f"{place:02d}" if place else "2A" for place, code in enumerate(codes)})
    result = pysae.direct("y", survey.assign(area=area), area="area", indicators="mean")
    with pytest.warns(pysae.PysaeWarning) as given:
        matched(result, squares(fid=list(range(1, 25))))
    assert "'fid', which was a guess" in str(given[0].message)


def test_of_two_levels_numbered_from_one_the_map_is_of_that_which_fits(survey):
    frame = survey.assign(area=survey["area"] % 9 + 1, region=survey["area"] % 9 // 2 + 1)
    result = pysae.direct("y", frame, area="area", indicators="mean", levels=[0, "region"])
    assert matched(result, squares(code=[1, 2, 3, 4, 5]), "code").tier.level.name == "region"
