"""The census's groups of rows, placed and matched with the survey and with the tables that are joined to them."""

from dataclasses import dataclass, replace

import numpy as np

from pysae.arrays import Floats, Indices
from pysae.data.census_needs import CensusNeeds
from pysae.data.columns import Column, Columns
from pysae.data.covariates import Covariate
from pysae.data.levels import warn_of_encoded_digits
from pysae.data.overlap import Appended
from pysae.data.places import Coded, Places
from pysae.data.plausibility import Plausibility
from pysae.data.scan import Scan
from pysae.data.sites import PlaceMatch, positions_among
from pysae.data.table import Table
from pysae.errors import DataError, Notes, OptionError, counted, listed


@dataclass(frozen=True)
class Groups:
    """Those that are estimated. After the census's own comes one for each appended household."""

    of_scanned: Indices  # each scanned group's place among these, or −1
    places: Places
    place: Coded  # the units of level 0
    levels: dict[str, Coded]
    sizes: Indices
    weights: Floats
    growth: Floats | None
    joined: Columns  # the area data, in the survey's coding
    appended: Indices  # the survey's households


def _a_row_of_each(coded: Coded) -> Indices:
    a_row = np.empty(len(coded.codes.values), np.int64)
    a_row[coded.position] = np.arange(len(coded.position))
    return a_row


def place_groups(scanned: Scan, table: Table, needs: CensusNeeds, notes: Notes) -> tuple[Groups, PlaceMatch]:
    codes, sizes, weights = scanned.codes, scanned.sizes, scanned.weights
    for keyed in needs.keyed_tables:
        if own := needs.survey_keys.get(keyed.key.name):
            keyed.refuse_unclear_coding(own, Coded.of(own.name, codes[own.name], table))
    keep, joined = np.ones(len(sizes), dtype=bool), {}
    if (area_data := needs.area_data) is not None:
        rows = area_data.rows_of(Coded.of(area_data.key, codes[area_data.key], table), table.role, notes, sizes)
        keep = rows >= 0
        codes, sizes, weights = {name: column[keep] for name, column in codes.items()}, sizes[keep], weights[keep]
        for covariate in needs.covariates:
            if covariate.name in area_data.columns:
                joined[covariate.name] = covariate.recode(
                    area_data.columns[covariate.name][rows[keep]], sizes, {}, notes
                )
                _warn_of_implausible(covariate, joined[covariate.name], sizes, notes)

    places = needs.geography.locate(codes, table)
    # Without a survey, the census stands in for it.
    place, match = places.finest(), PlaceMatch(needs.survey or places.take(_a_row_of_each(places.area)), places, notes)
    _check_codes(needs, places, place, match)
    warn_of_encoded_digits([*needs.levels, *needs.groupings], place.name, place.codes, table.role, notes)
    if needs.survey is not None and needs.shares_areas:
        _refuse_no_common_area(needs.survey, places, match)
    growth = None
    if needs.growth is not None:
        growth = needs.growth.factors(Coded.of(needs.growth.key, codes[needs.growth.key], table), sizes, notes)
    groups = Groups(
        of_scanned=np.where(keep, np.cumsum(keep) - 1, -1),
        places=places,
        place=place,
        levels={name: Coded.of(name, codes[name], table) for name in needs.level_columns},
        sizes=sizes,
        weights=weights if growth is None else weights * growth,
        growth=growth,
        joined=joined,
        appended=np.empty(0, np.int64),
    )
    return _with_the_survey(groups, needs.overlap, match, notes) if isinstance(
        needs.overlap, Appended
    ) else groups, match


def _warn_of_implausible(covariate: Covariate, joined: Column, sizes: Indices, notes: Notes) -> None:
    if isinstance(covariate.values, np.ndarray):
        plausibility = Plausibility(covariate.name, covariate.values, {})
        plausibility.add(joined, sizes)
        with notes.about("From the area data"):
            plausibility.report(notes)


def _with_the_survey(groups: Groups, survey: Appended, match: PlaceMatch, notes: Notes) -> Groups:
    found = positions_among(match.survey.finest_keys, match.sites(groups.places).finest_keys)
    own = np.flatnonzero(found >= 0)
    notes.remark(f"Appended {len(own):,} of the survey's {counted(len(found), 'household')} to the census.")
    source, place = np.concatenate([np.arange(len(groups.sizes)), found[own]]), groups.place.position
    return replace(
        groups,
        places=groups.places.take(source),
        place=groups.place.take(source),
        levels={
            name: replace(level, position=np.append(level.position, survey.units(level, place, own, found[own], notes)))
            for name, level in groups.levels.items()
        },
        sizes=np.append(groups.sizes, np.ones(len(own), np.int64)),
        weights=np.append(groups.weights, survey.weights[own]),
        joined={name: column[source] for name, column in groups.joined.items()},
        appended=own,
    )


def _check_codes(needs: CensusNeeds, places: Places, place: Coded, match: PlaceMatch) -> None:
    if isinstance(needs.geography.area, int) and match.finest_by_label:
        raise DataError(
            f"The two files number '{place.name}' differently, so its digits cannot say which area it lies in. "
            "Give both the same codes."
        )
    if places.subarea not in (None, place) and any(level.digits for level in (*needs.levels, *needs.groupings)):
        raise OptionError(
            f"The codes of '{place.name}' recur in several areas, so dropping their digits gives no level. "
            f"Name a column as the level, such as '{places.area.name}'."
        )
    for keyed in needs.keyed_tables:
        if places.subarea not in (None, place) and keyed.key.name == place.name:
            raise DataError(
                f"The codes of '{place.name}' recur in several areas, so a row of the {keyed.table.role} would stand "
                "for several subareas. Give every subarea a code of its own, in all files."
            )


def _refuse_no_common_area(survey: Places, census: Places, match: PlaceMatch) -> None:
    if not match.has_common_area:
        ours, theirs = survey.area.codes.values, census.area.codes.values
        raise DataError(
            f"The survey and the census have no area in common. In '{census.area.name}' the survey has "
            f"{counted(len(ours), 'area')} ({listed(ours, 4)}) and the census "
            f"{len(theirs):,} ({listed(theirs, 4)}). Give both files the same codes, or if the "
            "target is another survey, use survey_to_survey=True."
        )
