"""Codes of areas and categories, and deciding which of the survey's are which of the census's."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import SupportsIndex

import numpy as np
import pandas as pd

from pysae.arrays import Indices, Keys
from pysae.data.columns import Column, as_text, tidy_text
from pysae.data.formats.common import Labels
from pysae.errors import DataError, Notes, counted, listed

Code = int | float | str
_Roles = tuple[str, str]

_NUMBER = re.compile(r"([+-]?[0-9]{1,100})(?:\.([0-9]*))?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[.,\s'’][0-9]{3})+")


@dataclass(frozen=True)
class Codes:
    """The distinct values of a column, and the value labels that it carries."""

    values: list[Code]
    labels: Labels

    @property
    def is_text(self) -> bool:
        return any(isinstance(value, str) for value in self.values)

    def label(self, value: Code) -> str | None:
        return None if isinstance(value, str) else self.labels.get(value)

    def named(self, positions: Iterable[SupportsIndex]) -> list[Code]:
        """These values as a message should show them."""
        return [self.label(self.values[position]) or self.values[position] for position in positions]


def distinct(column: Column, labels: Labels) -> tuple[Indices, Codes]:
    """Each row's position among the column's sorted distinct values (−1 if missing), and those values."""
    positions, found = pd.factorize(column)
    if isinstance(column, np.ndarray) and column.dtype == np.float32:
        # 1.1 as a float32 is the code 1.1, not 1.100000024.
        values = [int(value) if value % 1 == 0 else float(str(value)) for value in found]
    else:
        values = [int(value) if isinstance(value, float) and value.is_integer() else value for value in found.tolist()]
    order = sorted(range(len(values)), key=values.__getitem__)
    rank = np.full(len(values) + 1, -1)
    rank[order] = np.arange(len(values))
    return rank[positions], Codes([values[position] for position in order], labels)


def value_key(value: Code) -> str:
    """The same text for 101, 101.0, '101' and '0101'."""
    if type(value) is int:  # the usual case, which a census has for each of its clusters
        return str(value)
    text = as_text(value)
    if number := _NUMBER.fullmatch(text):
        return repr(float(text)) if (number[2] or "").strip("0") else str(int(number[1]))
    return text


def hash_keys(keys: Sequence[str]) -> Keys:
    """64 bits for each key, the same on every machine."""
    digests = b"".join(hashlib.blake2b(key.encode(errors="replace"), digest_size=8).digest() for key in keys)
    return np.frombuffer(digests, dtype="<u8").astype(np.uint64)


@dataclass(frozen=True)
class Match:
    """A key for each code on both sides. Codes with equal keys mean the same thing."""

    survey_keys: list[str]
    census_keys: list[str]
    by_label: bool

    def survey_positions(self) -> Indices:
        """For each census code, the position of its survey code, or −1."""
        return _positions(self.census_keys, self.survey_keys)

    def census_positions(self) -> Indices:
        """For each survey code, the position of its census code, or −1."""
        return _positions(self.survey_keys, self.census_keys)


def _positions(keys: list[str], among: list[str]) -> Indices:
    position = {key: index for index, key in enumerate(among)}
    return np.array([position.get(key, -1) for key in keys], dtype=np.int64)


def match_codes(name: str, survey: Codes, census: Codes, notes: Notes, roles: _Roles = ("survey", "census")) -> Match:
    """Match by value, unless value labels show that the files number things differently or one has only names.

    `roles` is what messages call the two files.
    """
    if conflict := _label_conflict(survey.labels, census.labels, roles):
        notes.warn(
            f"The {roles[0]} and the {roles[1]} number '{name}' differently ({conflict}), so it was matched by value "
            "label, not by code."
        )
        return _match_by_label(name, survey, census, roles)
    if _spells_the_labels(name, survey, census) or _spells_the_labels(name, census, survey):
        notes.warn(f"In '{name}' one file holds what the other has as labels, so it was matched by value label.")
        return _match_by_label(name, survey, census, roles)
    _warn_of_other_labels(name, survey, census, notes, roles)
    match = Match([*map(value_key, survey.values)], [*map(value_key, census.values)], False)
    for role, codes, keys in zip(roles, (survey, census), (match.survey_keys, match.census_keys), strict=True):
        if alike := _sharing_a_key(codes.values, keys):
            if survey.is_text and census.is_text:
                return Match([*map(str, survey.values)], [*map(str, census.values)], False)
            raise DataError(
                f"The {role}'s column '{name}' has codes that differ as text but not as numbers ({listed(alike, 4)}), "
                "and the other file holds numbers. Store the column as text in both."
            )
    for role, codes, others in zip(roles, (survey, census), (match.census_keys, match.survey_keys), strict=True):
        _refuse_grouped_digits(name, role, codes, others)
    return match


def _refuse_grouped_digits(name: str, role: str, codes: Codes, other_keys: list[str]) -> None:
    """A spreadsheet's '1,101' would miss the other file's 1101, while the codes below a thousand match."""
    grouped = [code for code in codes.values if isinstance(code, str) and _GROUPED.fullmatch(code)]
    others = set(other_keys) if grouped else set()
    for code in grouped:
        if value_key(code) not in others and (digits := re.sub("[^0-9]", "", code)) in others:
            raise DataError(
                f"The {role}'s column '{name}' has the code '{code}' where the other file has {digits}. "
                "Save it without separators of thousands."
            )


def _folded(label: str) -> str:
    return value_key(" ".join(tidy_text(label).casefold().split()))


def _codes_by_label(labels: Labels) -> dict[str, set[float]]:
    codes = defaultdict(set)
    for code, label in labels.items():
        codes[_folded(label)].add(code)
    return codes


def _label_conflict(survey: Labels, census: Labels, roles: _Roles) -> str:
    """An example of a label with one code in the survey and another in the census, or nothing."""
    in_census = _codes_by_label(census)
    for label, ours in _codes_by_label(survey).items():
        theirs = in_census.get(label, set())
        if not (ours <= theirs or theirs <= ours):
            code = min(ours - theirs)
            return f"'{survey[code]}' is {code} in the {roles[0]} and {min(theirs - ours)} in the {roles[1]}"
    return ""


def has_numbers_as_labels(labels: Labels) -> bool:
    """As Stata's `encode` leaves them: code 2 labelled '10'."""
    return any(_NUMBER.fullmatch(label.strip()) and float(label) != code for code, label in labels.items())


def _spells_the_labels(name: str, plain: Codes, labelled: Codes) -> bool:
    """Whether a column without labels holds more of the other file's labels than of its codes."""
    if plain.labels or not labelled.labels or not (plain.is_text or has_numbers_as_labels(labelled.labels)):
        return False
    labels = {_folded(label) for label in labelled.labels.values()}
    codes = {value_key(code) for code in (*labelled.values, *labelled.labels)}
    as_labels = sum(_folded(as_text(value)) in labels for value in plain.values)
    as_codes = sum(value_key(value) in codes for value in plain.values)
    if 0 < as_labels == as_codes and has_numbers_as_labels(labelled.labels):
        code, label = next(pair for pair in labelled.labels.items() if has_numbers_as_labels(dict([pair])))
        raise DataError(
            f"In one file '{name}' has numbers as value labels (code {code} is labelled '{label}'), and the other "
            "file's values could be either its codes or its labels. Decode and destring it, or remove its labels."
        )
    return as_labels > as_codes


def _match_by_label(name: str, survey: Codes, census: Codes, roles: _Roles) -> Match:
    """A code without a label stands for itself."""
    keys = []
    names: dict[str, str] = {}
    for role, codes in zip(roles, (survey, census), strict=True):
        spelt = [value_key(tidy_text(as_text(value))) for value in codes.named(range(len(codes.values)))]
        keys.append([_folded(text) for text in spelt])
        names |= dict(zip(keys[-1], spelt, strict=True))
        if alike := _sharing_a_key(codes.values, keys[-1]):
            raise DataError(
                f"'{name}' has to be matched by value label, but in the {role} {listed(alike, 4)} go by the same "
                f"label, '{codes.label(alike[0]) or alike[0]}'. Give each its own label, or both files the same codes."
            )
    # Keyed by the census's own spelling, an area draws the same random numbers as if both files held it as text.
    return Match([names[key] for key in keys[0]], [names[key] for key in keys[1]], True)


def _sharing_a_key(values: list[Code], keys: list[str]) -> list[Code]:
    if len(set(keys)) == len(keys):
        return []
    shared = Counter(keys).most_common(1)[0][0]
    return [value for value, key in zip(values, keys, strict=True) if key == shared]


def _warn_of_other_labels(name: str, survey: Codes, census: Codes, notes: Notes, roles: _Roles) -> None:
    if not (survey.labels and census.labels):
        return
    pairs = [(value, survey.label(value), census.label(value)) for value in census.values]
    differing = [pair for pair in pairs if pair[1] and pair[2] and _folded(pair[1]) != _folded(pair[2])]
    if differing:
        code, ours, theirs = differing[0]
        notes.warn(
            f"'{name}' was matched by code, but the two files label {counted(len(differing), 'code')} differently: "
            f"{code} is '{ours}' in the {roles[0]} and '{theirs}' in the {roles[1]}. Check that they mean the same."
        )
