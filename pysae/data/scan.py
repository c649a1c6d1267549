"""The one reading of the census. It counts the rows of each group, and puts the rows aside.

A group is the complete rows that share their codes: area, subarea, stratum, levels, and the keys of joined tables.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pysae.arrays import Floats, Indices
from pysae.data.census_needs import CensusNeeds
from pysae.data.codes import Codes, value_key
from pysae.data.columns import Column, Columns, as_numbers, concatenate, select_rows
from pysae.data.completeness import Completeness, counted_so_far, marking_the_last
from pysae.data.covariates import CensusCovariate
from pysae.data.packing import Packing
from pysae.data.places import Coded
from pysae.data.seen import Combinations, Seen
from pysae.data.spill import Chunk, Chunks
from pysae.data.table import Table
from pysae.errors import DataError, Notes, counted, listed
from pysae.progress import Progress


@dataclass(frozen=True)
class Scan:
    codes: Columns  # by group
    sizes: Indices
    weights: Floats
    chunks: Chunks
    covariates: list[CensusCovariate]
    packings: dict[str, Packing]  # of the carried columns and the id


def _numbers(column: Column, name: str, role: str, use: str) -> np.ndarray:
    """In the width that they have."""
    return column if isinstance(column, np.ndarray) else as_numbers(column, name, role, use)


def _weights(column: Column, name: str, role: str) -> np.ndarray:
    weights = _numbers(column, name, role, "the weight")
    if (negative := weights < 0).any():
        raise DataError(
            f"The {role}'s weight '{name}' is negative in {counted(negative.sum(), 'row')} "
            f"(down to {weights.min():g}). Correct those weights, or make them missing to leave the rows out."
        )
    return weights


def _stored_welfare(columns: Columns, names: list[str]) -> Floats:
    welfare = np.array([as_numbers(columns[name], name, "dump", "simulated welfare") for name in names])
    if (missing := np.isnan(welfare).sum(axis=1)).any():
        raise DataError(
            f"The dump's '{names[missing.argmax()]}' is missing in {counted(missing.max(), 'row')}. Simulate it again."
        )
    return np.ascontiguousarray(welfare.T)


def scan(table: Table, needs: CensusNeeds, notes: Notes, progress: Progress) -> Scan:
    uses, role = needs.uses(), table.role
    thinned = {name: Seen() for name in (needs.geography.area, needs.geography.subarea) if isinstance(name, str)}
    table.require({**dict.fromkeys(needs.draws, "which should hold simulated welfare"), **needs.carried, **uses})
    covariates = [CensusCovariate(own, table.labels(own.name)) for own in needs.own_covariates]
    packings = {name: Packing() for name in (*needs.carried, needs.household_id) if name is not None}
    completeness, groups = Completeness(role, needs.code_columns), Combinations(needs.group_columns, role)
    chunks, sizes, weights = Chunks(), np.zeros(0, np.int64), np.zeros(0)

    extra = [name for name in needs.carried if name not in uses]
    as_codes = [*needs.code_columns, *(own.name for own in needs.own_covariates if own.is_categorical)]
    for columns, is_last in marking_the_last(table.chunks([*uses, *extra, *needs.draws], as_codes, progress, extra)):
        keep = completeness.add({name: columns[name] for name in uses})
        if not keep.all():
            for name, seen in thinned.items():
                seen.add(columns[name][~keep])
            columns = select_rows(columns, keep)
        if not keep.any():
            continue
        with counted_so_far(completeness.rows, is_last):
            chunk: Chunk = {"group": groups.add(columns).astype(np.int32)}
            if needs.weights is not None:
                chunk["weight"] = _weights(columns[needs.weights], needs.weights, role)
            if needs.draws:
                chunk["welfare"] = _stored_welfare(columns, needs.draws)
            chunk |= {("line", name): _numbers(columns[name], name, role, "a poverty line") for name in needs.lines}
        chunk |= {("packed", name): packing.take(columns[name]) for name, packing in packings.items()}
        for own in covariates:
            is_numbered, taken = own.take(columns[own.covariate.name])
            chunk["numbered" if is_numbered else "plain", own.covariate.name] = taken
        chunks.add(chunk)
        more = (0, len(groups) - len(sizes))
        sizes = np.pad(sizes, more) + np.bincount(chunk["group"], minlength=len(groups))
        weights = np.pad(weights, more) + np.bincount(chunk["group"], chunk.get("weight"), len(groups))

    completeness.report(notes)
    codes = groups.values
    for name, seen in thinned.items():
        if len(seen):
            _warn_of_lost_areas(name, codes[name], seen, table, notes)
    for name in codes if len(table.paths) > 1 else ():
        warn_of_two_spellings(name, Coded.of(name, codes[name], table).codes, role, notes)
    if not weights.any():
        raise DataError(f"The {role}'s weight '{needs.weights}' is zero in every row. Name another column, or none.")
    return Scan(codes, sizes, weights, chunks, covariates, packings)


def _warn_of_lost_areas(name: str, kept: Column, thinned: Seen, table: Table, notes: Notes) -> None:
    areas = Coded.of(name, concatenate([kept, thinned.values], f"The {table.role}'s column '{name}'"), table)
    if len(lost := np.setdiff1d(areas.position, areas.position[: len(kept)])):
        notes.warn(
            f"No estimate for {counted(len(lost), 'census area')} in which every row has a missing value: "
            f"{listed(areas.codes.named(lost))}."
        )


def warn_of_two_spellings(name: str, codes: Codes, role: str, notes: Notes) -> None:
    """A text file keeps the leading zeros that a file of numbers has lost."""
    spellings = defaultdict(list)
    for value in codes.values if codes.is_text else ():
        spellings[value_key(value)].append(value)
    if alike := next((own for own in spellings.values() if len(own) > 1), None):
        notes.warn(
            f"The {role}'s files have codes of '{name}' that differ as text but not as numbers "
            f"({listed(alike, 4)}), and are kept apart. If they mean the same, store the column alike in all files."
        )
