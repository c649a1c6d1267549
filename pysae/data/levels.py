"""The levels at which results are reported, and the units into which each divides the census."""

import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pysae.arrays import Indices
from pysae.data.codes import Code, Codes, has_numbers_as_labels
from pysae.errors import Notes, OptionError, counted, listed, whole_number

NATION = "all"


@dataclass(frozen=True)
class Level:
    """The area code less its last `digits`, a census `column`, or with neither, the nation."""

    digits: int | None = None
    column: str | None = None

    @classmethod
    def parse(cls, level: object) -> "Level":
        if isinstance(level, str) and re.fullmatch(r"-?[0-9]+", level):
            level = int(level)
        if isinstance(level, numbers.Integral):
            return cls(digits=whole_number("level", level, 0, 30))
        if isinstance(level, str) and level:
            return cls() if level == NATION else cls(column=level)
        raise OptionError(
            f"{level!r} is not a level. Give how many digits to drop from the area code, a census column, or 'all'."
        )

    @property
    def name(self) -> str:
        return str(self.digits) if self.digits is not None else self.column or NATION

    def parent(self, code: Code) -> Code:
        """The unit that holds an area, at a level that is not a column."""
        if self.digits is None:
            return NATION
        if self.digits == 0:
            return code
        if isinstance(code, int):
            return abs(code) // 10**self.digits * (1 if code >= 0 else -1)
        if isinstance(code, str) and code[-self.digits :].isdigit():
            return code[: -self.digits] or "0"
        raise OptionError(
            f"Level {self.digits} drops the last {counted(self.digits, 'digit')} of the area code, but the code "
            f"{listed([code])} does not end in so many. Name a census column as the level instead."
        )

    def group_areas(self, areas: Codes) -> tuple[Indices, Codes]:
        """Each area's position among the level's units, and those units."""
        if self.digits == 0:
            return np.arange(len(areas.values)), areas
        parents = [self.parent(code) for code in areas.values]
        units = sorted(set(parents))
        position = {unit: index for index, unit in enumerate(units)}
        return np.array([position[parent] for parent in parents]), Codes(units, {})


def warn_of_encoded_digits(levels: Iterable[Level], name: str, areas: Codes, role: str, notes: Notes) -> None:
    if any(level.digits for level in levels) and has_numbers_as_labels(areas.labels):
        notes.warn(
            f"Digits are dropped from the {role}'s codes of '{name}', not from the numbers that are their value "
            "labels. If the labels are the real codes, decode the column, or name a column as the level."
        )
