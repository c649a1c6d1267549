"""What the cells of a text file mean.

Each question is settled once for a column, from the file's first rows or if they leave it open from all of them, and
every chunk is then held to the answer. So nothing depends on where a chunk ends.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pysae.data.columns import MISSING_MARKS
from pysae.data.formats import numerals
from pysae.data.formats.common import UnreadableError
from pysae.data.formats.numerals import COMMA, EITHER_WAY, POINT, has_byte, matches
from pysae.errors import warn_of_file

HEAD_ROWS = 1_000
_MARKS = pa.array(MISSING_MARKS)
_PLAIN = "Save it with a point for decimals and no separator of thousands."


def as_cells(values: pa.Array) -> pd.Series:
    """The form in which a reader gives text that is yet to be understood: bytes."""
    return pd.Series(pd.arrays.ArrowExtensionArray(values.cast(pa.binary())), copy=False)


def are_cells(series: pd.Series) -> bool:
    return bool(series.dtype == pd.ArrowDtype(pa.binary()))


def _array(cells: pd.Series) -> pa.Array:
    values = pa.array(cells)
    values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    # In older versions of Arrow, `if_else` gives a slice of text the bytes of other rows.
    return pa.concat_arrays([values]) if values.offset else values


def _decoded(raw: pa.Array, decode: Callable[[bytes], str]) -> pa.Array:
    try:
        return raw.cast(pa.string())
    except pa.ArrowInvalid:
        coded = raw.dictionary_encode()
        return pa.array(map(decode, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)


def _without_marks(text: pa.Array) -> pa.Array:
    text = pc.utf8_trim_whitespace(text)
    return pc.if_else(pc.is_in(text, _MARKS), None, text)


@dataclass
class _Evidence:
    """From a column's distinct values."""

    numbers: int = 0
    words: int = 0
    marks: dict[str, str] = field(default_factory=dict)  # each with a value that proves it
    has_hundreds: bool = False

    def add(self, cells: pd.Series) -> "_Evidence":
        text = _values(cells)
        numbers = words = 0
        if not len(text) or pc.all(pc.ascii_is_decimal(text)).as_py():  # most columns, and patterns are slow to build
            numbers = len(text)
        else:
            marks, numbers = numerals.proofs_and_count(text)
            self.marks = marks | self.marks
        if numbers < len(text):
            words = len(text) - numbers - matches(text, "(?i)^(true|false|[-+]?inf)$").true_count
        self.numbers, self.words = self.numbers + numbers, self.words + words
        self.has_hundreds |= pc.and_(pc.ascii_is_decimal(text), pc.equal(pc.binary_length(text), 3)).true_count > 0
        return self

    @property
    def is_numeric(self) -> bool:
        return self.numbers >= self.words


def _values(cells: pd.Series) -> pa.Array:
    return _without_marks(_decoded(pc.unique(_array(cells)), lambda raw: raw.decode("latin-1"))).drop_null()


class Notation:
    """`head` has the first `HEAD_ROWS` rows, and `whole` gives all. `commas` is whether commas separate the cells."""

    def __init__(
        self,
        head: pd.DataFrame,
        whole: Callable[[], Iterator[pd.DataFrame]],
        decode: Callable[[bytes], str],
        commas: bool,
    ) -> None:
        self._head, self._whole, self._decode, self._commas = head, whole, decode, commas
        self._in_head: dict[str, _Evidence] = {}
        self._marks: dict[str, str | None] = {}
        self._whole_codes: dict[str, bool] = {}

    def over(self, whole: Callable[[], Iterator[pd.DataFrame]]) -> "Notation":
        """For a copy of the same rows."""
        return Notation(self._head, whole, self._decode, self._commas)

    def _evidence(self, name: str) -> _Evidence:
        if name not in self._in_head:
            self._in_head[name] = _Evidence().add(self._head[name])
        return self._in_head[name]

    @cached_property
    def _text_columns(self) -> list[str]:
        return [name for name in self._head if are_cells(self._head[name])]

    @cached_property
    def _marks_in_head(self) -> set[str]:
        found = (self._evidence(name) for name in self._text_columns if has_byte(_array(self._head[name]), b".", b","))
        return {mark for own in found if own.is_numeric for mark in own.marks}

    @cached_property
    def _in_whole(self) -> dict[str, _Evidence]:
        found = {name: _Evidence() for name in self._text_columns if self._evidence(name).is_numeric}
        for frame in self._whole():
            for name, own in found.items():
                if not own.marks:
                    own.add(frame[name])
        return found

    def _decimal_mark(self, name: str) -> str | None:
        """The column's own values decide, or else the other columns'. None if nothing does."""
        if name not in self._marks:
            self._marks[name] = self._decide_mark(name)
        return self._marks[name]

    def _decide_mark(self, name: str) -> str | None:
        own = self._evidence(name)
        if self._commas and (POINT in own.marks or self._marks_in_head == {POINT}):
            return POINT
        if self._commas and own.marks and POINT in self._marks_in_head:
            return POINT  # so '1,2' is no number, and may be a list of answers
        if not own.marks:
            own = self._in_whole[name]
        if own.marks:
            return COMMA if COMMA in own.marks else POINT
        others = {mark for other in self._in_whole.values() if other.is_numeric for mark in other.marks}
        if len(others) != 1 or (others == {POINT} and own.has_hundreds and not self._commas):  # 987 beside 1.234
            return None
        if self._commas and others == {COMMA}:  # what shows them may be a list of answers, or a code with points
            witness = next(key for key, other in self._in_whole.items() if other.is_numeric and other.marks)
            warn_of_file(
                f"The column '{name}' was read with commas for decimals and points for thousands, only because of "
                f"'{witness}', which has {self._in_whole[witness].marks[COMMA]}. If that is wrong, remove "
                f"'{witness}' from the file, or save it as .dta or Parquet."
            )
        return others.pop()

    def numbers(self, name: str, cells: pd.Series) -> pd.Series:
        """Numbers if all of these are, and otherwise text."""
        text = _decoded(_array(cells), self._decode)
        if not self._evidence(name).is_numeric:
            return _as_words(text)
        if self._marks.get(name) == POINT or not has_byte(text, b".", b",") or self._is_plain(name):
            numbers = numerals.plain_numbers(text)
            if numbers is None:
                numbers = numerals.plain_numbers(_without_marks(text))
            if numbers is not None:
                return numbers
        text = self._in_standard_form(name, text)
        numbers = numerals.plain_numbers(text)
        return text.to_pandas(types_mapper=pd.ArrowDtype) if numbers is None else numbers

    def text(self, name: str, cells: pd.Series) -> pd.Series:
        """As `numbers` gives them when there is a word among them."""
        text = _decoded(_array(cells), self._decode)
        if not self._evidence(name).is_numeric:
            return _as_words(text)
        return self._in_standard_form(name, text).to_pandas(types_mapper=pd.ArrowDtype)

    def _in_standard_form(self, name: str, text: pa.Array) -> pa.Array:
        coded = _without_marks(text).dictionary_encode()
        return self._standardised(name, coded.dictionary).take(coded.indices)

    def _is_plain(self, name: str) -> bool:
        """Without reading beyond the head."""
        own = self._evidence(name).marks
        return (bool(own) or (self._commas and self._marks_in_head == {POINT})) and self._decimal_mark(name) == POINT

    def _standardised(self, name: str, text: pa.Array) -> pa.Array:
        proofs, unclear = numerals.proofs_and_count(text)[0], text.filter(matches(text, EITHER_WAY))
        if not proofs and not len(unclear):
            return numerals.standardised(text, POINT)
        mark = self._decimal_mark(name)
        if mark is None:
            if self._commas and not pc.any(pc.match_substring(unclear, COMMA)).as_py():
                return numerals.standardised(text, POINT)
            raise UnreadableError(
                f"in its column '{name}', {unclear[0].as_py()} could have decimals or thousands, and no other value "
                "settles which",
                _PLAIN,
            )
        if (other := proofs.get(COMMA if mark == POINT else POINT)) and (mark == COMMA or not self._commas):
            raise UnreadableError(
                f"its column '{name}' has decimal {'commas' if mark == COMMA else 'points'}, but also {other}", _PLAIN
            )
        return numerals.standardised(text, mark)

    def codes(self, name: str, cells: pd.Series) -> pd.Series:
        """Text, or whole numbers if those lose nothing of it."""
        text = _decoded(_array(cells), self._decode)
        if not self._evidence(name).is_numeric:
            return _as_words(text)
        text = numerals.codes_in_full(_without_marks(text), name)
        if has_byte(text, b".", b","):
            if not self._has_whole_codes(name):  # 1.0 beside 1.1
                return text.to_pandas(types_mapper=pd.ArrowDtype)
            text = pc.replace_substring_regex(text, self._zeros(name), r"\1")
            if has_byte(text, b".000") and self._has_bare_codes(name) and matches(text, r"\.000$").true_count:
                return text.to_pandas(types_mapper=pd.ArrowDtype)  # beside 999, 1.000 is not the code 1
        if numerals.all_plain_integers(text):
            return numerals.plain_integers(text)
        return text.to_pandas(types_mapper=pd.ArrowDtype)

    def _zeros(self, name: str) -> str:
        """A whole number with decimals that are all zero. Three of them may be thousands."""
        three = r"|\.000" if self._commas and COMMA not in self._marks_in_head else ""
        return rf"^(0|-?[1-9]\d*)(?:[.,](?:00?|0000+){three})$"

    def _has_whole_codes(self, name: str) -> bool:
        if name not in self._whole_codes:
            head = numerals.codes_in_full(_values(self._head[name]), name)
            self._whole_codes[name] = numerals.all_plain_integers(
                pc.replace_substring_regex(head, self._zeros(name), r"\1")
            )
        return self._whole_codes[name]

    def _has_bare_codes(self, name: str) -> bool:
        return bool(pc.ascii_is_decimal(_values(self._head[name])).true_count)

    def has_padded_numbers(self, name: str, cells: pd.Series) -> bool:
        """Whether text such as '0101' would lose its leading zeros as a number."""
        parts = [cells, self._head[name]]
        return any(pc.any(matches(_array(part), r"^\s*0[0-9]")).as_py() for part in parts)


def _as_words(text: pa.Array) -> pd.Series:
    """The reader has taken out bare marks of a missing value, so that what is left of them was quoted or padded."""
    trimmed = pc.utf8_trim_whitespace(text)
    padded_mark = pc.and_(pc.is_in(trimmed, _MARKS), pc.not_equal(trimmed, text))
    return pc.if_else(padded_mark, None, text).to_pandas(types_mapper=pd.ArrowDtype)
