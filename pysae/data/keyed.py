"""Tables with one row for each cluster or area, and finding the row that belongs to each household."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pysae.arrays import Indices
from pysae.data.codes import match_codes
from pysae.data.columns import Columns, number_in
from pysae.data.completeness import check_precision
from pysae.data.places import Coded
from pysae.data.readers import FrameReader
from pysae.data.table import Source, Table
from pysae.data.writing import save_table
from pysae.errors import DataError, Notes, OptionError, counted, listed

# Where a DataFrame keeps the value labels of its index, as {column: {code: label}}.
VALUE_LABELS = "value_labels"


@dataclass(frozen=True)
class KeyedTable:
    table: Table
    key: Coded

    @classmethod
    def open(
        cls, source: "Source | pd.Series", role: str, usual_keys: Sequence[str], notes: Notes | None = None
    ) -> "KeyedTable":
        """The key is a DataFrame's index. Otherwise it is the first of `usual_keys` there is, or the first column."""
        source = source.to_frame() if isinstance(source, pd.Series) else source
        if isinstance(source, pd.DataFrame):
            if source.index.nlevels > 1:
                raise OptionError(f"The {role} has an index of several columns. Index it by one, such as the cluster.")
            if (name := source.index.name) is not None:
                usual_keys = [str(name)]
            labels = source.attrs.get(VALUE_LABELS)
            table = Table(FrameReader(source.reset_index(drop=name is None or name in source.columns), labels), role)
        else:
            table = Table.open(source, role)
        table = table.snapshot()
        name = next((name for name in usual_keys if name in table.names), table.names[0])
        table.require({name: "which is its key"})
        column = table.read([name], [name])[name]
        check_precision(column, name, role, notes or table.notes)
        key = Coded.of(name, column, table)
        if missing := (key.position < 0).sum():
            raise DataError(f"The {role}'s key '{name}' is missing in {counted(missing, 'row')}. Drop those rows.")
        if len(repeated := np.flatnonzero(np.bincount(key.position) > 1)):
            raise DataError(
                f"The {role} has more than one row for {counted(len(repeated), 'value')} of its key '{name}': "
                f"{listed(key.codes.named(repeated))}. Keep one row for each, or index it by another column."
            )
        return cls(table, key)

    @property
    def columns(self) -> list[str]:
        return [name for name in self.table.names if name != self.key.name]

    def rows_of(self, households: Coded, role: str, notes: Notes) -> Indices:
        """For each of the households' codes its row here, or −1, and a last −1 for a missing code."""
        names = (self.table.role, role)
        position = match_codes(self.key.name, self.key.codes, households.codes, notes, names).survey_positions()
        return np.append(np.append(np.argsort(self.key.position), -1)[position], -1)

    def refuse_unclear_coding(self, survey: Coded, census: Coded) -> None:
        """Each pair of the three files is matched by itself, and value labels can lead the pairs to disagree."""
        codes, role, quiet = self.key.codes, self.table.role, Notes(silent=True)
        if not (codes.labels or survey.codes.labels or census.codes.labels):
            return
        match = match_codes(self.key.name, survey.codes, census.codes, quiet)
        if match.by_label and not (codes.is_text or codes.labels or survey.codes.is_text or census.codes.is_text):
            raise DataError(
                f"The survey and the census number '{self.key.name}' differently, and the {role} has bare "
                "numbers, which could be either's. Give it the names as its key, or value labels."
            )
        twins = match.census_positions()
        ours, theirs = self.rows_of(survey, "survey", quiet)[:-1], self.rows_of(census, "census", quiet)
        # The census has another row for the same place, or the same row for another place.
        clash = (twins >= 0) & (ours >= 0) & (ours != theirs[twins]) & ((theirs[twins] >= 0) | np.isin(ours, theirs))
        if clash.any():
            raise DataError(
                f"By '{self.key.name}', the {role} matches the survey and the census in ways that contradict each "
                f"other, as for the survey's {listed(survey.codes.named(np.flatnonzero(clash)), 4)}. Give all three "
                "the same codes, or each its value labels."
            )


@dataclass(frozen=True)
class AreaData:
    """The columns of a keyed table that a model uses."""

    keyed: KeyedTable
    columns: Columns

    @classmethod
    def of(cls, keyed: KeyedTable, variables: Collection[str], survey: Table) -> "AreaData":
        names = [name for name in keyed.columns if name in variables]
        if not names:
            raise OptionError(
                f"The model uses no column of the area data, which has {listed(keyed.columns, 20)}. Add them to the "
                "model, or leave the area data out."
            )
        if shared := [name for name in names if name in survey.names]:
            raise DataError(f"Both the survey and the area data have {listed(shared)}. Drop or rename one of them.")
        keyed.table.require(dict.fromkeys(names, "which the model uses"))
        columns = keyed.table.read(names)
        for name, column in columns.items():
            if isinstance(column, np.ndarray) and np.isinf(column).any():
                raise DataError(f"The area data's column '{name}' has infinite values. Correct them.")
        return cls(keyed, columns)

    @property
    def key(self) -> str:
        return self.keyed.key.name

    def rows_of(self, households: Coded, role: str, notes: Notes, counts: Indices | None = None) -> Indices:
        """For each household, or group of `counts` of them, its row; or −1 if that is absent or has a missing value."""
        rows = self.keyed.rows_of(households, role, notes)
        incomplete: Mapping[str, np.ndarray] = {name: pd.isna(column) for name, column in self.columns.items()}
        sizes = np.bincount(households.position + 1, counts, len(rows))[1:]
        problems = {"no row": rows[:-1] < 0}
        problems |= {f"no value of '{name}'": lacks[rows[:-1]] & (rows[:-1] >= 0) for name, lacks in incomplete.items()}
        lost = np.any(list(problems.values()), axis=0)
        if lost[sizes > 0].all():
            raise DataError(
                f"The area data has no complete row for any of the {role}'s values of '{self.key}'. It has "
                f"{listed(self.keyed.key.codes.values, 4)}, and the {role} {listed(households.codes.values, 4)}. "
                "Give both the same codes."
            )
        if role == "survey":
            self._refuse_stray_words(rows[:-1][~lost & (sizes > 0)])
        for problem, flagged in problems.items():
            if len(found := np.flatnonzero(flagged & (sizes > 0))):
                notes.warn(
                    f"The area data has {problem} for {counted(len(found), 'value')} of the {role}'s '{self.key}', "
                    f"whose {counted(sizes[found].sum(), 'household')} are left out: "
                    f"{listed(households.codes.named(found))}."
                )
        return np.where(np.append(lost, True), -1, rows).astype(np.int32)[households.position]

    def _refuse_stray_words(self, rows: Indices) -> None:
        """The fit sees only these rows, and would take for categories the numbers that a word elsewhere made text."""
        for name, column in self.columns.items():
            if isinstance(column, pd.Categorical):
                is_word = np.isnan([number_in(value) for value in column.categories])
                if is_word.any() and not is_word[column.codes[rows]].any():
                    raise DataError(
                        f"The area data's column '{name}' holds numbers, but also text: "
                        f"{listed(column.categories[is_word], 5)}. Leave missing values empty, or drop those rows."
                    )


def save_keyed(frame: pd.DataFrame, path: Path) -> None:
    """The index becomes the first column. Only .dta keeps its value labels."""
    if path.suffix.lower() == ".dta" and (
        unfit := [name for name in (frame.index.name, *frame) if not re.fullmatch(r"[^\W\d]\w{0,31}", name)]
    ):
        raise OptionError(f"Stata cannot have variables named {listed(unfit, 4)}. Rename them, or save as .parquet.")
    save_table(frame.reset_index(), path, labels=frame.attrs.get(VALUE_LABELS))
