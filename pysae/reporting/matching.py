"""Deciding which outline is which area's."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pysae.arrays import Indices
from pysae.data.codes import value_key
from pysae.data.columns import as_text
from pysae.errors import DataError, Notes, counted, listed
from pysae.reporting.boundaries import Boundaries, Layer
from pysae.reporting.estimates import Tier


@dataclass(frozen=True)
class Matching:
    tier: Tier
    layer: Layer
    key: str
    by_name: bool
    by_label: bool
    units: Indices  # by feature, or −1

    @property
    def found(self) -> int:
        return len(np.unique(self.units[self.units >= 0]))

    @property
    def is_named_alike(self) -> bool:
        # A shapefile cuts names to ten characters.
        return self.key.casefold() in (self.tier.column.casefold(), self.tier.column.casefold()[:10])

    @property
    def is_good(self) -> bool:
        return 2 * self.found > len(self.tier)

    @property
    def merit(self) -> tuple[bool, bool, int, bool, int, int]:
        """Row numbers can match every code by chance, so a good match of names or of the level's column comes first."""
        return (
            self.is_good,
            self.is_good and (self.by_name or self.is_named_alike),
            self.found,
            self.is_named_alike,
            -len(self.units),
            -len(self.tier) * self.is_good,
        )

    @property
    def without_outline(self) -> list[str]:
        return [self.tier.names[unit] for unit in np.setdiff1d(np.arange(len(self.tier)), self.units)]

    @property
    def without_estimate(self) -> list[str]:
        values = self.layer.properties[self.key]
        return list(dict.fromkeys(values[feature] or "(blank)" for feature in np.flatnonzero(self.units < 0)))


def match_boundaries(boundaries: Boundaries, tiers: Sequence[Tier], notes: Notes) -> Matching:
    """The level, layer and property that fit one another best."""
    candidates = sorted(_candidates(boundaries, tiers), key=lambda matching: matching.merit, reverse=True)
    best = next(own for own in candidates if boundaries.key in (None, own.key))
    tier = best.tier
    if not best.found and all(own.is_nation for own in tiers):
        raise DataError("The only estimates are for all areas together, which make no map. Add the level 0.")
    if not best.found:
        known = [
            f"{as_text(code)} ({name})" if (name := tier.codes.label(code)) else code for code in tier.codes.values[:3]
        ]
        raise DataError(
            f"No boundary matches an area. The areas are such as {listed(known)}, and the property '{best.key}' holds "
            f"{listed(best.layer.properties[best.key][:3])}. Give as the boundary key a property with the areas' codes "
            f"or names; there are {listed(best.layer.properties, 20)}."
        )
    if labels := _labels_against(best, candidates):
        best = _settled(best, labels, boundaries.key, notes)
    elif boundaries.key is None and not (best.by_name or best.is_named_alike):
        notes.warn(
            f"The boundaries were matched by the numbers in their property '{best.key}', which was a guess. Check that "
            "these are the census's codes, and give the property as the boundary key."
        )
    if lacking := best.without_outline:
        notes.warn(f"The map lacks {tier.count(len(lacking))} for want of a boundary: {listed(lacking)}.")
    if spare := best.without_estimate:
        notes.warn(f"The map has {counted(len(spare), 'outline')} that no {tier.noun} matches: {listed(spare)}.")
    return best


def _disputed(one: Matching, other: Matching) -> Indices:
    return np.flatnonzero((one.units >= 0) & (other.units >= 0) & (one.units != other.units))


def _labels_against(codes: Matching, candidates: Sequence[Matching]) -> Matching | None:
    """The best match of value labels, if it gives some outline to another unit. Stata's `encode` numbers anew."""
    alike = (own for own in candidates if own.tier is codes.tier and own.layer is codes.layer and own.by_label)
    labels = next((own for own in alike if own.is_good and (own.by_name or own.key == codes.key)), None)
    return labels if labels and not codes.by_label and len(_disputed(codes, labels)) else None


def _settled(codes: Matching, labels: Matching, key: str | None, notes: Notes) -> Matching:
    disputed, tier = _disputed(codes, labels), codes.tier
    renumbered = 2 * len(disputed) > ((codes.units >= 0) & (labels.units >= 0)).sum()
    chosen = labels if renumbered and key in (None, labels.key) else codes
    one, other = (tier.names[own.units[disputed[0]]] for own in (codes, labels))
    notes.warn(
        f"Codes and value labels disagree on {counted(len(disputed), 'outline')}: one is '{one}' by the code in "
        f"'{codes.key}', and '{other}' by the label in '{labels.key}'. The map follows the "
        f"{'labels' if chosen is labels else 'codes'}, which was a guess. Check it, and give as the boundary key a "
        "property that has the right names."
    )
    return chosen


def _candidates(boundaries: Boundaries, tiers: Sequence[Tier]) -> Iterator[Matching]:
    spellings = [(tier, *spelling) for tier in tiers for spelling in _spellings(tier)]
    for layer in boundaries.layers:
        for key, values in layer.properties.items():
            keys = [(value.strip(), _folded(value)) for value in values]
            is_name = np.array([not loose.isdigit() for _, loose in keys])
            for tier, by_label, exact, folded in spellings:
                units = np.array([exact.get(text, folded.get(loose, -1)) for text, loose in keys])
                by_name = bool(2 * is_name[units >= 0].sum() > (units >= 0).sum())
                yield Matching(tier, layer, key, by_name, by_label, units)


def _spellings(tier: Tier) -> Iterator[tuple[bool, dict[str, int], dict[str, int]]]:
    """Whether they are labels, and the units by their exact and their folded text: for the codes, then the labels."""
    codes = [as_text(code) for code in tier.codes.values]
    for texts in [
        codes,
        *([[tier.codes.label(code) or "" for code in tier.codes.values]] if tier.codes.labels else []),
    ]:
        yield texts is not codes, _unique(texts), _unique([*map(_folded, texts)])


def _unique(texts: list[str]) -> dict[str, int]:
    """A name that two units share tells neither."""
    counts = Counter(texts)
    return {text: unit for unit, text in enumerate(texts) if text and counts[text] == 1}


def _folded(text: str) -> str:
    """Without regard to case, Latin accents, spacing or leading zeros."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return value_key(" ".join("".join(own for own in letters if not "\u0300" <= own <= "\u036f").split()))
