"""Stata's terms as a design, with the names that Stata gives its columns."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from pysae.arrays import Floats
from pysae.data.columns import Column
from pysae.errors import DataError, OptionError, counted
from pysae.model.design import Factor, Products, refuse_many_categories
from pysae.stata.factor_syntax import MOST_TERMS, Part, Term

CONSTANT = "_cons"
FITTED = "(yhat)"  # no variable can have this name
_SUFFIXES = ("", "_yhat", "_yhat2")

_Shape = tuple[tuple[str, bool], ...]


@dataclass(frozen=True)
class StataDesign(Products):
    """`stripe` has Stata's columns in Stata's order, each with its place among `names`, or None for a base level."""

    stripe: list[tuple[str, int | None]] = field(default_factory=list)


def _shape(term: Term) -> _Shape:
    return tuple(sorted((part.variable, bool(part.categorical)) for part in term))


def _power(term: Term) -> int:
    return sum(part.variable == FITTED for part in term)


@dataclass(frozen=True)
class FactorTerms:
    """Terms and a constant. As in `sae`, they are sorted by name, so a later name is dropped if two are collinear."""

    terms: list[Term]
    fitted: str = FITTED

    def variables(self, columns: Collection[str] = ()) -> list[str]:
        return list(dict.fromkeys(part.variable for term in self.terms for part in term))

    def design(self, columns: Mapping[str, Column], rows: int) -> tuple[StataDesign, Floats]:
        parts = [part for term in self.terms for part in term if part.categorical]
        counts = {name: _level_counts(name, columns[name]) for name in {part.variable for part in parts}}
        bases = {name: _base(name, [p for p in parts if p.variable == name], counts[name]) for name in counts}
        shapes = {(), *(_shape(term) for term in self.terms)}

        names = [CONSTANT]
        factors: list[tuple[Factor, ...]] = [()]
        stripe: list[tuple[str, int | None]] = []
        for term, cell in self._cells(counts):
            at_base = [factor.level is not None and factor.level == bases[factor.variable] for factor in cell]
            if _is_reference(term, at_base, shapes):
                if not _power(term):
                    stripe.append((_name(cell, at_base, omitted=True), None))
            elif not any(part.omitted for part in term):
                stripe.append((_name(cell, at_base, omitted=False), len(names)))
                names.append(stripe[-1][0])
                factors.append(cell)
        if len(names) >= rows:
            raise DataError(f"The model has {counted(len(names), 'term')} for {counted(rows, 'household')}. Use fewer.")
        # Single levels, as in `2.x`, say nothing of the others, so the census may have any.
        whole = {part.variable for part in parts if part.levels is None or part.base is not None}
        design = StataDesign(
            names, factors, {name: list(counts[name]) for name in sorted(whole)}, [*stripe, (CONSTANT, 0)]
        )
        return design, design.matrix(columns, rows)

    def _cells(self, counts: Mapping[str, Mapping[int, int]]) -> list[tuple[Term, tuple[Factor, ...]]]:
        """Each combination of levels once, main effects first. One that is omitted anywhere is omitted."""
        cells: dict[tuple[Factor, ...], tuple[Term, tuple[Factor, ...]]] = {}
        for term in self.terms:
            levels = [(part.levels or counts[part.variable]) if part.categorical else [None] for part in term]
            if len(cells) + math.prod(map(len, levels)) > MOST_TERMS:
                raise OptionError(
                    f"The model has more than {MOST_TERMS:,} terms. Use fewer categories or interactions."
                )
            for combination in product(*levels):
                cell = tuple(Factor(part.variable, level) for part, level in zip(term, combination, strict=True))
                if (key := tuple(sorted(cell, key=str))) not in cells or any(part.omitted for part in term):
                    cells[key] = term, cell
        return sorted(
            cells.values(),
            key=lambda pair: (
                _power(pair[0]),
                len(pair[0]),
                [(part.variable, part.categorical) for part in pair[0]],
                [factor.level or 0 for factor in pair[1]],
            ),
        )


def _level_counts(name: str, column: Column) -> dict[int, int]:
    levels, counts = np.unique(column, return_counts=True)
    if len(wrong := counts[(levels < 0) | (levels % 1 != 0)]):
        raise DataError(
            f"The factor variable '{name}' is negative or has a fraction in {counted(wrong.sum(), 'row')}. "
            f"Recode it, or write c.{name} to use it as a number."
        )
    refuse_many_categories(name, len(levels))
    return dict(zip(map(int, levels), counts.tolist(), strict=True))


def _base(name: str, parts: list[Part], counts: Mapping[int, int]) -> int | None:
    named = {part.base for part in parts if part.base is not None}
    if len(named) > 1:
        raise OptionError(f"'{name}' is given more than one base level. Use one throughout.")
    base = named.pop() if named else "first" if any(part.levels is None for part in parts) else "none"
    if isinstance(base, str):
        return {"first": min(counts), "last": max(counts), "freq": max(counts, key=counts.__getitem__)}.get(base)
    if base not in counts:
        raise DataError(f"No household in the fit has the base level {base} of '{name}'. Choose another base.")
    return base


def _is_reference(term: Term, at_base: list[bool], shapes: Collection[_Shape]) -> bool:
    """Whether a lower term of the model already stands for this cell."""
    if any(base and _shape(term[:index] + term[index + 1 :]) in shapes for index, base in enumerate(at_base)):
        return True
    numbers = tuple(part for part in term if not part.categorical)
    return 0 < sum(at_base) == len(term) - len(numbers) and _shape(numbers) in shapes


def _name(cell: tuple[Factor, ...], at_base: list[bool], omitted: bool) -> str:
    """`x`, `2.x`, `1b.x`, `2.x#c.z`, `1b.x#co.z`; with the fitted value, `x_yhat` or `x_yhat2`."""
    own = [(factor, base) for factor, base in zip(cell, at_base, strict=True) if factor.variable != FITTED]
    own.sort(key=lambda pair: pair[0].level is None)  # Stata writes factors first
    suffix = _SUFFIXES[len(cell) - len(own)]
    words = []
    for index, ((variable, level), base) in enumerate(own):
        if index == len(own) - 1:
            variable = variable[: 32 - len(suffix)] + suffix
        if level is None:
            words.append(variable if len(own) == 1 else f"c{'o' * omitted}.{variable}")
        else:
            words.append(f"{level}{'b' if base and not suffix else 'o' * omitted}.{variable}")
    return "#".join(words) or f"_one{suffix}"


def stripe(names: Iterable[str]) -> str:
    """Names for `matrix colnames`. A factor without a base says so, lest Stata take its first level for one."""
    text = " ".join(names)
    with_base = set(re.findall(r"[0-9]b\.(\w+)", text))
    return re.sub(r"\b([0-9]+)\.(\w+)", lambda m: m[0] if m[2] in with_base else f"{m[1]}bn.{m[2]}", text)
