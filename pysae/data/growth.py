"""Carrying an old census forward to today's numbers of households."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysae.arrays import Floats, Indices
from pysae.data.columns import as_numbers
from pysae.data.keyed import KeyedTable
from pysae.data.places import Coded, Geography
from pysae.errors import DataError, Notes, OptionError, counted, listed

_ROLE = "table of current households"
# Growth beyond this factor, up or down, is more likely a count of people, or of those who were interviewed.
_SUSPECT = 3.0
# One cluster beyond this is more likely a code for a missing count, or one that the census has only in part.
_WILD = 10.0


@dataclass(frozen=True)
class Growth:
    keyed: KeyedTable
    households: Floats  # by row of the table; NaN where unknown

    @classmethod
    def of(cls, counts: object, geography: Geography, notes: Notes) -> "Growth":
        if isinstance(counts, Mapping):
            counts = pd.Series(dict(counts))
        if isinstance(counts, pd.Series):
            counts = counts.rename("households").rename_axis(counts.index.name or geography.finest)
        keyed = KeyedTable.open(counts, _ROLE, [geography.finest], notes)  # type: ignore[arg-type]
        if "households" not in keyed.columns and len(keyed.columns) != 1:
            raise OptionError(f"The {_ROLE} needs a column for the cluster and one named 'households'. Add them.")
        name = "households" if "households" in keyed.columns else keyed.columns[0]
        households = as_numbers(keyed.table.read([name])[name], name, _ROLE, "a count")
        if (households < 0).any() or np.isinf(households).any():
            raise DataError(f"The {_ROLE} has a count that is negative or infinite. Correct it, or make it missing.")
        return cls(keyed, households)

    @property
    def key(self) -> str:
        return self.keyed.key.name

    def factors(self, clusters: Coded, sizes: Indices, notes: Notes) -> Floats:
        """For each group of census households. A cluster without a count grows at the mean of the others' rates."""
        rows = self.keyed.rows_of(clusters, "census", notes)[:-1]
        factors = np.append(self.households, np.nan)[rows] / np.bincount(clusters.position, sizes)
        known = ~np.isnan(factors)
        if not known.any():
            raise DataError(
                f"The {_ROLE} has a count for none of the census's values of '{self.key}'. It has "
                f"{listed(self.keyed.key.codes.values, 4)}, and the census {listed(clusters.codes.values, 4)}. "
                "Give both the same codes."
            )
        if len(unused := np.setdiff1d(np.flatnonzero(~np.isnan(self.households)), rows)):
            names = listed(self.keyed.key.codes.named(self.keyed.key.position[unused]))
            notes.warn(
                f"The census lacks {counted(len(unused), 'cluster')} whose count is therefore not used: {names}."
            )
        average = factors[known].mean()
        text = f"{counted(known.sum(), 'cluster')} with a current count grew by {average - 1:.1%} on average"
        notes.remark(f"{text}, and the other {(~known).sum():,} are taken to have done so.")
        if not 1 / _SUSPECT <= average <= _SUSPECT:
            notes.warn(f"{text}. Check that the counts are of all households, and that the census is whole.")
        elif len(wild := np.flatnonzero(factors > _WILD)):
            notes.warn(
                f"{counted(len(wild), 'cluster')} grew more than tenfold, which also raises the growth of those "
                f"without a count: {listed(clusters.codes.named(wild))}. Check the counts, and the census's rows there."
            )
        return np.where(known, factors, average)[clusters.position]
