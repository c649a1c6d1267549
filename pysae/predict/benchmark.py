"""`pysae.Benchmark`, and the official figures that it may carry."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pysae.data.codes import Code
from pysae.data.columns import as_numbers, as_text, is_missing, number_in
from pysae.data.levels import NATION, Level
from pysae.data.readers import Labels
from pysae.data.table import Table
from pysae.errors import DataError, Notes, OptionError, column_name, listed, one_of, several
from pysae.predict.indicators import Benchmarked, Indicator
from pysae.predict.statistics import Line

_ROLE = "table of targets"
_NAMES = ("fgt0", "fgt1", "fgt2", "mean")


@dataclass(frozen=True, eq=False)
class Benchmark:
    """Scale the estimates so that they add up to a target in each unit of a level, for `estimate(benchmark=...)`.

    Args:
        level: As one of `estimate`'s levels.
        indicators: Of "fgt0", "fgt1", "fgt2" and "mean". The default is those that have targets, or else all of them
            that the run estimates.
        weights: The survey's column that weights its direct estimates. The default is the model's weights.
        targets: Official figures, in place of the survey's direct estimates. For one indicator: a number for the
            level "all", or a mapping or Series by unit. For several: a mapping from indicators to those, or a
            DataFrame indexed by unit with a column for each. Or a table with the columns `area`, `indicator`,
            `estimate` and, if there are several lines, `line`.
    """

    level: int | str
    _: KW_ONLY
    indicators: Iterable[str] | str | None = None
    weights: str | None = None
    targets: Any = None

    def __post_init__(self) -> None:
        Level.parse(self.level)
        if self.indicators is not None:
            names = tuple(one_of("A benchmark's indicators", name, _NAMES) for name in several(self.indicators))
            object.__setattr__(self, "indicators", names)
        if self.weights is not None and column_name("weights", self.weights) and self.targets is not None:
            raise OptionError(
                "A benchmark's weights are for the survey's direct estimates. With targets, leave them out."
            )


@dataclass(frozen=True)
class _Target:
    indicator: str | None
    line: Line | None
    unit: Code
    value: float
    label: str | None = None


@dataclass(frozen=True)
class BenchmarkPlan:
    level: Level
    indicators: list[Benchmarked]
    weights: str | None
    targets: dict[Indicator, dict[Code, float]] | None  # by the indicator that is benchmarked
    target_labels: Labels  # of the units
    target_file: Path | None
    notes: Notes  # from reading it

    @classmethod
    def of(cls, benchmark: object, indicators: Sequence[Indicator]) -> "BenchmarkPlan":
        if not isinstance(benchmark, Benchmark):
            raise OptionError(f"benchmark={benchmark!r} is not allowed. Give pysae.Benchmark(level).")
        level = Level.parse(benchmark.level)
        file = Path(benchmark.targets) if isinstance(benchmark.targets, str | os.PathLike) else None
        table = None if file is None else Table.open(file, _ROLE)
        given = benchmark.targets if table is None else table
        targets = None if given is None else _listed_targets(given, level, None)
        possible = [own for own in indicators if own.name in _NAMES and own.is_mean_of_households]
        names = list(benchmark.indicators or dict.fromkeys(own.indicator for own in targets or [] if own.indicator))
        if lacking := [name for name in names if name not in [own.name for own in possible]]:
            raise OptionError(
                f"The benchmark is for {listed(lacking)}, which the run lacks. Add that to the indicators."
            )
        chosen = [own for own in possible if own.name in names or not names]
        if not chosen:
            raise OptionError(f"Only {listed(_NAMES)} can be benchmarked. Add one of them to the indicators.")
        benchmarked = [Benchmarked(f"{own.name}_benchmarked", own.line, own, level) for own in chosen]
        figures = None if targets is None else {own: _figures(own, targets, chosen) for own in chosen}
        labels = {own.unit: own.label for own in targets or [] if own.label and not isinstance(own.unit, str)}
        return cls(level, benchmarked, benchmark.weights, figures, labels, file, table.notes if table else Notes())


def _listed_targets(targets: object, level: Level, indicator: str | None) -> list[_Target]:
    if isinstance(targets, numbers.Real) and level == Level():
        targets = {NATION: targets}
    if isinstance(targets, str | os.PathLike) or (isinstance(targets, pd.DataFrame) and "estimate" in targets):
        targets = Table.open(targets, _ROLE)
    if isinstance(targets, Table):
        return _from_long_table(targets, level)
    if not isinstance(targets, Mapping | pd.Series | pd.DataFrame):
        raise OptionError(
            f"The targets are of type {type(targets).__name__}. Give a mapping from the units of level {level.name} "
            "to their figures."
        )
    pairs = list(targets.items())
    if indicator is None and pairs and (isinstance(targets, pd.DataFrame) or all(key in _NAMES for key, _ in pairs)):
        return [
            own for key, part in pairs for own in _listed_targets(part, level, one_of("A target's name", key, _NAMES))
        ]
    for unit, value in pairs:
        if not isinstance(value, numbers.Real) or math.isinf(value):
            raise OptionError(f"The target for {listed([unit])} is {value!r}. Give a finite number.")
    return [_Target(indicator, None, _code(unit), float(value)) for unit, value in pairs]


def _code(value: Any) -> Code:
    if not isinstance(value, int | float | np.number):
        return str(value)
    return int(value) if float(value).is_integer() else float(value)


def _from_long_table(table: Table, level: Level) -> list[_Target]:
    """It may be a result, with other levels and indicators too."""
    table.require(dict.fromkeys(("area", "indicator", "estimate"), "which a table of targets needs"))
    names = [name for name in ("level", "area", "indicator", "line", "estimate") if name in table.names]
    columns = table.read(names, codes=["level", "area"])
    values = as_numbers(columns["estimate"], "estimate", table.role, "the target")
    targets = []
    for row in np.flatnonzero(~is_missing(columns["area"])):
        own = {name: column[row] for name, column in columns.items()}
        if own["indicator"] in _NAMES and as_text(_code(own.get("level", level.name))) == level.name:
            line = own.get("line", np.nan)
            line = None if pd.isna(line) else line if np.isnan(number_in(line)) else number_in(line)
            label = table.labels("area").get(own["area"])
            targets.append(_Target(own["indicator"], line, _code(own["area"]), float(values[row]), label))
    return targets


def _figures(indicator: Indicator, targets: list[_Target], chosen: list[Indicator]) -> dict[Code, float]:
    title = f"'{indicator.name}'" + ("" if indicator.line is None else f" at the line {as_text(indicator.line)}")
    figures: dict[Code, float] = {}
    for target in targets:
        fits = [own for own in chosen if target.indicator in (None, own.name) and _same_line(target.line, own.line)]
        if indicator not in fits or np.isnan(target.value):
            continue
        if len(fits) > 1:
            raise OptionError(
                f"The targets do not say which of {len(fits)} figures they are for. Name the benchmark's indicator, "
                "or give a table with the columns area, indicator, line and estimate."
            )
        if target.unit in figures:
            raise DataError(f"There are two targets for {title} in {listed([target.unit])}. Keep one.")
        if indicator.line is not None and not 0 <= target.value <= 1:
            raise DataError(f"The target for {title} in {listed([target.unit])} is {target.value:g}. Give a fraction.")
        figures[target.unit] = target.value
    if not figures:
        raise DataError(f"There is no target for {title}. Give some, or leave it out of the benchmark.")
    return figures


def _same_line(given: Line | None, line: Line | None) -> bool:
    if given is None or line is None:
        return True
    return given == line if isinstance(given, str) or isinstance(line, str) else math.isclose(given, line, rel_tol=1e-6)
