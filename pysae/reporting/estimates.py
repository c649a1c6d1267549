"""A result's table, arranged by level and measure."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pysae.arrays import Floats, Indices
from pysae.data.codes import Code, Codes
from pysae.data.columns import as_text
from pysae.data.levels import NATION, Level
from pysae.predict.indicators import Distributional, Indicator
from pysae.predict.result import Result
from pysae.predict.statistics import FunctionValue
from pysae.reporting.measures import Measure, capital

# A figure for fewer households than this could be a household's own.
FEWEST_HOUSEHOLDS = 3
CV_LIMITS = (0.2, 0.3)
FLAGS = ("Precise", "Use with care", "Imprecise", "Not known", "Withheld")
PRECISE, DOUBTFUL, IMPRECISE, UNKNOWN, WITHHELD = range(len(FLAGS))

_FIGURES = ("estimate", "se", "cv", "lower", "upper")
# Other column names, such as `hid` or `adm2`, do not read as nouns.
_NOUN = r"(sub)?(area|canton|cluster|commune|department|district|division|governorate|prefecture|province|region|"
_NOUN += r"sector|state|town|tract|village|ward|zone|county|locality|municipality|constituency)"


@dataclass(frozen=True)
class Figures:
    """One measure in each unit of a level."""

    estimate: Floats
    se: Floats
    cv: Floats
    lower: Floats
    upper: Floats
    withheld: Indices

    @property
    def has_errors(self) -> bool:
        return bool(np.isfinite(self.se).any())

    @cached_property
    def flags(self) -> Indices:
        # An error of zero, as where everybody sampled is poor, is no sign of precision.
        flags = np.where(self.cv > 1e-9, np.searchsorted(CV_LIMITS, self.cv), UNKNOWN)
        flags[self.withheld] = WITHHELD
        return flags

    @cached_property
    def ranks(self) -> Floats:
        """1 is the highest, and equal estimates share a rank."""
        return pd.Series(self.estimate).rank(method="min", ascending=False).to_numpy()

    @cached_property
    def ranked(self) -> Indices:
        """The units that have an estimate, the highest first."""
        return np.argsort(-self.estimate, kind="stable")[: np.isfinite(self.estimate).sum()]


@dataclass(frozen=True, eq=False)
class Tier:
    """The units of one level."""

    level: Level
    column: str  # empty where no column holds its codes
    title: str
    noun: str
    codes: Codes
    names: list[str]
    households: Floats
    population: Floats
    sampled: Floats
    figures: dict[Measure, Figures]

    def __len__(self) -> int:
        return len(self.names)

    @property
    def is_nation(self) -> bool:
        return self.level.name == NATION

    @property
    def nouns(self) -> str:
        return self.noun[:-1] + "ies" if self.noun.endswith("y") else self.noun + "s"

    def count(self, units: int) -> str:
        return f"{units:,} {self.noun if units == 1 else self.nouns}"


@dataclass(frozen=True)
class Overall:
    estimate: float
    lower: float = np.nan
    upper: float = np.nan


@dataclass(frozen=True)
class Estimates:
    measures: list[Measure]
    tiers: list[Tier]  # the finest first
    overall: dict[Measure, Overall]  # those that the run has for all areas together, or that add up to one

    @classmethod
    def of(cls, result: Result, area: str, weighted: bool) -> "Estimates":
        """`area` is the column of level 0."""
        table = result._table
        keys = pd.Series(
            [
                (name, None if pd.isna(line) else line)
                for name, line in zip(table["indicator"], table["line"], strict=True)
            ],
            table.index,
        )
        position, found = pd.factorize(keys)
        who, values = "the population" if weighted else "the households", table["estimate"].to_numpy(float)
        functions = {own.name for own in result._request.indicators if is_function(own)}
        measures = [
            Measure.of(name, line, values[position == own], who, name in functions)
            for own, (name, line) in enumerate(found)
        ]
        parts = {
            str(level): dict(iter(rows.groupby("measure")))
            for level, rows in table.assign(measure=position).groupby("level", sort=False)
        }
        tiers = [_tier(Level.parse(level), area, rows, measures) for level, rows in parts.items()]
        tiers.sort(key=lambda tier: (tier.is_nation, -len(tier)))
        # Direct estimates leave out of a level the rows that lack it.
        coarsest = max(reversed(tiers), key=lambda tier: tier.households.sum())
        overall = {
            measure: own
            for place, measure in enumerate(measures)
            if (own := _overall(measure, coarsest, parts[coarsest.level.name].get(place)))
        }
        return cls(sorted(measures, key=lambda measure: measure.base != "fgt0"), tiers, overall)


def is_function(indicator: Indicator) -> bool:
    return isinstance(indicator, Distributional) and isinstance(indicator.statistic, FunctionValue)


def _overall(measure: Measure, tier: Tier, rows: pd.DataFrame | None) -> Overall | None:
    if rows is None or rows["households"].sum() < FEWEST_HOUSEHOLDS:
        return None
    if tier.is_nation:
        found = Overall(*rows[["estimate", "lower", "upper"]].iloc[0])
        return found if np.isfinite(found.estimate) else None
    rows = rows[rows["population"] > 0]
    if rows.empty or not np.isfinite(rows["estimate"]).all():
        return None
    if measure.is_average:
        return Overall(float(np.average(rows["estimate"], weights=rows["population"])))
    return Overall(float(rows["estimate"].sum())) if measure.is_total else None


def _wording(level: Level, area: str) -> tuple[str, str, str]:
    """The level's column, its title, and the noun for one of its units."""
    if level.name == NATION:
        return "", "All areas", "total"
    if level.digits:
        return "", f"Level {level.digits}", "group"
    column = level.column or area
    is_noun = re.fullmatch(_NOUN, column.lower())
    return column, capital(column or "area"), column.lower() if is_noun else "unit" if level.column else "area"


def _tier(level: Level, area: str, parts: dict[int, pd.DataFrame], measures: list[Measure]) -> Tier:
    column, title, noun = _wording(level, area)
    units = pd.concat(parts.values()).drop_duplicates("area")
    values: list[Code] = units["area"].tolist()
    given = units["area_name"].tolist() if "area_name" in units else [None] * len(values)
    labels = {code: name for code, name in zip(values, given, strict=True) if isinstance(name, str) and name}
    names = [labels.get(code) or _unlabelled(code, noun) for code in values]
    households, population, sampled = (units[name].to_numpy(float) for name in ("households", "population", "sampled"))
    withheld = np.flatnonzero(households < FEWEST_HOUSEHOLDS)
    figures = {}
    for place, measure in enumerate(measures):
        rows = parts.get(place, units[:0]).set_index("area").reindex(units["area"])
        columns = rows[list(_FIGURES)].to_numpy(float, copy=True)
        columns[withheld] = np.nan
        columns[~np.isfinite(columns)] = np.nan
        estimate, se, cv, lower, upper = columns.T
        figures[measure] = Figures(estimate, se, cv, lower, upper, withheld)
    population = np.where(households < FEWEST_HOUSEHOLDS, np.nan, population)
    codes = Codes(values, {code: name for code, name in labels.items() if not isinstance(code, str)})
    names = [title] if level.name == NATION else names
    return Tier(level, column, title, noun, codes, names, households, population, sampled, figures)


def _unlabelled(code: Code, noun: str) -> str:
    text = as_text(code)
    return f"{capital(noun)} {text}" if text.replace(":", "").lstrip("-").isdigit() else text
