"""Indicators in plain words."""

import re
from dataclasses import dataclass

from pysae.arrays import Floats
from pysae.predict.statistics import Line
from pysae.reporting.grids import COUNT, Style

_BENCHMARKED = "_benchmarked"
_RATES = ("fgt0", "fgt1", "fgt2")
_PLAIN = {
    "fgt0": ("poverty rate", "The share of {who} below the poverty line."),
    "fgt1": ("poverty gap", "The mean shortfall from the poverty line, as a share of it. Those above it count as 0."),
    "fgt2": ("poverty severity", "The mean squared shortfall from the poverty line, which stresses the poorest."),
    "poor": ("number of poor", "How many of {who} are below the poverty line."),
    "mean": ("mean welfare", "The average of the survey's measure of welfare."),
    "median": ("median welfare", "The welfare that half of {who} are below."),
    "gini": ("Gini coefficient", "Inequality, from 0 where all have the same to 1 where one has everything."),
    "qsr": ("quintile share ratio", "The welfare of the richest fifth over that of the poorest fifth."),
}
_FUNCTION = "An indicator defined by the author of the run."
_INEQUALITY = "An index of inequality, which is 0 where all have the same."


@dataclass(frozen=True)
class Measure:
    """An indicator, at one poverty line if it takes one."""

    indicator: str
    base: str  # before benchmarking; empty for a user's function, whatever its name
    line: Line | None
    name: str  # as it is written inside a sentence
    meaning: str
    style: Style

    @classmethod
    def of(cls, indicator: str, line: Line | None, values: Floats, who: str, is_function: bool) -> "Measure":
        if is_function:
            return cls(indicator, "", line, indicator, _FUNCTION, Style.suiting(values))
        base = _base(indicator)
        name, meaning = _words(base)
        meaning = meaning.replace("{who}", who)
        if base != indicator:
            name, meaning = f"benchmarked {name}", f"{meaning} It is scaled to agree with totals for larger units."
        style = COUNT if base == "poor" else Style.suiting(values, percent=base in _RATES)
        return cls(indicator, base, line, name, meaning, style)

    @property
    def is_poverty(self) -> bool:
        return self.line is not None

    @property
    def is_average(self) -> bool:
        return self.base in (*_RATES, "mean")

    @property
    def is_total(self) -> bool:
        return self.base == "poor"

    @property
    def line_text(self) -> str:
        if self.line is None:
            return ""
        return f"'{self.line}'" if isinstance(self.line, str) else f"{self.line:,.10g}"

    @property
    def heading(self) -> str:
        return capital(self.name)

    @property
    def title(self) -> str:
        return self.heading + (f" (line {self.line_text})" if self.is_poverty else "")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _base(indicator: str) -> str:
    base = indicator.removesuffix(_BENCHMARKED)
    return base if base in _PLAIN else indicator


def _words(indicator: str) -> tuple[str, str]:
    if indicator in _PLAIN:
        return _PLAIN[indicator]
    found = re.fullmatch(r"(ge|atkinson|p)(-?[0-9.]+)(?:_(within|between)(?:_(.+))?)?", indicator)
    if not found:
        return indicator, _FUNCTION
    kind, parameter, part, level = found.groups()
    if kind == "p":
        return f"welfare at percentile {parameter}", f"The welfare that {parameter}% of {{who}} are below."
    if kind == "atkinson":
        return f"Atkinson index ({parameter})", _INEQUALITY
    where = f" {part} {f'units of level {level}' if level else 'areas'}" if part else ""
    return f"generalised entropy GE({parameter}){where}", _INEQUALITY
