"""Signs that a numeric covariate holds codes for missing values, or differs in meaning between survey and census."""

from collections import Counter

import numpy as np
import pandas as pd

from pysae.data.codes import distinct
from pysae.data.readers import Labels
from pysae.errors import Notes, counted, listed

# Less than the 12 between months and years, and far more than sampling gives.
_OTHER_UNIT = 8.0
_SAMPLED = 4096  # of each chunk
_MOST_NEW_CODES = 100
_MISSING_CODES = np.array(
    [
        sign * code
        for digits in range(2, 10)
        for code in (10**digits - 1, 10**digits - 2, 10**digits - 3, 10**digits // 9 * 8)
        for sign in (1, -1)
    ]
    + [-1, -8, -9],
    dtype=float,
)


def _logs(values: np.ndarray) -> np.ndarray:
    return np.log(np.abs(values[values != 0].astype(float)))


def _far_codes(low: float, high: float) -> np.ndarray:
    """The codes for a missing value that cannot be amounts in a column whose other values have this range."""
    far_below = (0 if low >= 0 else low - (high - low)) > _MISSING_CODES
    return _MISSING_CODES[far_below | (high + (high - low) < _MISSING_CODES)]


def _code_warning(role: str, name: str, codes: str, rows: str, judge: str, low: float, high: float) -> str:
    return (
        f"The {role}'s '{name}' is {codes} in {rows}, where the {judge}'s other values run from {low:g} to {high:g}. "
        "If that is a code for a missing value, make it missing."
    )


class StrayCodes:
    """For a census column that has no twin in the survey, and so is judged by its own range, a chunk at a time."""

    def __init__(self, name: str) -> None:
        self._name, self._low, self._high = name, np.inf, -np.inf
        self._counts: Counter[float] = Counter()

    def add(self, values: np.ndarray) -> None:
        is_code = pd.Series(values).isin(_MISSING_CODES).to_numpy()
        self._counts.update(pd.Series(values[is_code]).value_counts().to_dict())
        self._low = values.min(initial=self._low, where=~is_code)
        self._high = values.max(initial=self._high, where=~is_code)

    def report(self, notes: Notes) -> None:
        if self._low < self._high and (found := sorted(self._counts.keys() & set(_far_codes(self._low, self._high)))):
            codes = listed(distinct(np.array(found), {})[1].values, 5)
            rows = counted(sum(self._counts[code] for code in found), "row")
            notes.warn(_code_warning("census", self._name, codes, rows, "census", self._low, self._high))


class Plausibility:
    """Sees the census's values a chunk at a time, in the survey's coding."""

    def __init__(self, name: str, survey: np.ndarray, labels: Labels) -> None:
        self._name, self._survey, self._seen = name, survey, np.unique(survey)
        # A dummy, or a column whose every value is labelled, holds codes and not amounts.
        self._has_codes = len(self._seen) <= 2 or set(self._seen.tolist()) <= set(labels)
        self._new: Counter[float] = Counter()
        self._rows_with_new = 0
        self._log_sum = self._log_count = 0.0

        ordinary = self._seen[~np.isin(self._seen, _MISSING_CODES)].astype(float)
        low, high = (ordinary[0], ordinary[-1]) if len(ordinary) > 1 else (-np.inf, np.inf)
        self._suspects = _far_codes(low, high)
        self._low, self._high = low, high

    def add(self, values: np.ndarray, counts: np.ndarray | None = None) -> None:
        """`counts` says how many rows have each value."""
        if self._has_codes:
            new = np.ones(len(values), dtype=bool)
            for value in self._seen:
                new &= values != value
        else:
            step = 1 if counts is not None else max(1, len(values) // _SAMPLED)
            logs = _logs(sample := values[::step])
            weights = np.full(len(logs), float(step)) if counts is None else counts[sample != 0]
            self._log_sum, self._log_count = self._log_sum + weights @ logs, self._log_count + weights.sum()
            new = (values < self._low) | (values > self._high)
            new[new] = np.isin(values[new], self._suspects)
        if new.any():
            found = pd.Series(1 if counts is None else counts[new], values[new]).groupby(level=0).sum()
            self._rows_with_new += int(found.sum())
            if len(self._new) < _MOST_NEW_CODES:
                self._new.update(found.iloc[:_MOST_NEW_CODES].to_dict())

    def report(self, notes: Notes) -> None:
        others, rows = listed(distinct(np.array(list(self._new)), {})[1].values, 5), counted(self._rows_with_new, "row")
        if self._has_codes:
            if self._new:
                notes.warn(
                    f"The survey's '{self._name}' takes only the values {listed(distinct(self._seen, {})[1].values)}, "
                    f"but in {rows} the census has others: {others}. Check that both files code it alike."
                )
            return
        own = np.isin(self._survey, self._suspects)
        found = [("census", others, rows)] if self._new else []
        if own.any():
            found.append(("survey", listed(distinct(self._survey[own], {})[1].values, 5), counted(own.sum(), "row")))
        for role, codes, count in found:
            notes.warn(_code_warning(role, self._name, codes, count, "survey", self._low, self._high))
        if self._log_count and not found:
            ratio = float(np.exp(self._log_sum / self._log_count - _logs(self._survey).mean()))
            if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
                size = f"{ratio:,.0f} times as large" if ratio > 1 else f"{1 / ratio:,.0f} times as small"
                notes.warn(
                    f"The census's '{self._name}' is typically {size} as the survey's. Check that both files have it "
                    "in the same unit."
                )
