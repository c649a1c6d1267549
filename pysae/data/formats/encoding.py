"""From a file's bytes to text, where the file may not say how."""

import codecs
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pysae.data.formats.common import UnreadableError
from pysae.errors import warn_of_file

# Windows reads the five bytes that its code page leaves out as Latin-1 does.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
# Western words have an accent here and there. Other scripts are all high bytes.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3}")
# Central European, Baltic and Turkish letters that turn into signs inside a word, into Icelandic letters,
# or into pairs that no Western language has.
_OTHER_LATIN = re.compile(r"[ðþýÐÞÝ\x8d\x8f\x9d]|[£¥³¹¼¾¯ª][a-z]|[^\W\d_][¿º][a-z]|[a-z]{3}[³¹¿¾]|ø[èìí]|\wiæ\b")


def code_page_file(path: Path) -> Path:
    """As for a shapefile, whose table is a .dbf."""
    usual = path.with_suffix(".cpg") if path.suffix.lower() == ".dbf" else Path(f"{path}.cpg")
    return next((own for own in (usual, usual.with_suffix(".CPG")) if own.is_file()), usual)


def declared_encoding(path: Path) -> str | None:
    if not (beside := code_page_file(path)).is_file():
        return None
    name = beside.read_bytes()[:100].decode("ascii", "ignore").replace("\0", "").strip()
    number = re.fullmatch(r"(?:ANSI |OEM )?([0-9]+)", name)
    try:
        encoding = re.sub(r"^cp8859", "iso8859-", f"cp{number[1]}") if number else name
        "a".encode(encoding)  # refuses codecs that are not for text, too
        return codecs.lookup(encoding).name
    except LookupError:
        raise UnreadableError(
            f"'{beside.name}' names the encoding '{name}', which is not known", "Write one such as 1251 or UTF-8 in it."
        ) from None


class Decoder:
    """The declared encoding; without one, UTF-8, and Windows-1252 for text that cannot be UTF-8.

    `western` is for formats whose custom is Windows-1252, so that accents need no warning.
    """

    def __init__(self, path: Path, declared: str | None, western: bool) -> None:
        self._path, self._declared, self._western, self._warned = path, declared, western, False

    @property
    def _remedy(self) -> str:
        return (
            "Save the file as UTF-8, or write its code page, such as 1252 or 1251, in a file "
            f"'{code_page_file(self._path).name}' beside it."
        )

    def __call__(self, raw: bytes) -> str:
        try:
            return raw.decode(self._declared or "utf-8")
        except UnicodeDecodeError as error:
            if error.start and error.reason.startswith(("unexpected end", "incomplete")) and self._was_cut(raw, error):
                return raw[: error.start].decode(self._declared or "utf-8")
            if self._declared:
                raise UnreadableError(f"the text {raw[:40]!r} is not in {self._declared}", self._remedy) from None
        text, foreign = codecs.charmap_decode(raw, "strict", _WESTERN)[0], _OTHER_SCRIPT.search(raw)  # type: ignore[arg-type]
        if foreign and not self._western:
            raise UnreadableError(f"its text is neither UTF-8 nor Western European: '{text[:40]}'", self._remedy)
        if not self._warned and (foreign or not self._western or _OTHER_LATIN.search(text)):
            self._warned = True
            warn_of_file(
                f"'{self._path}' is not in UTF-8, and was read as Windows-1252, which gives '{text[:40]}'. "
                f"If that is wrong: {self._remedy[0].lower()}{self._remedy[1:]}"
            )
        return text

    def _was_cut(self, raw: bytes, error: UnicodeDecodeError) -> bool:
        """A field of fixed width may end in the middle of a character."""
        return self._western and (self._declared is not None or not raw[: error.start].isascii())

    def fixed_width(self, cells: NDArray[Any]) -> NDArray[Any]:
        """Each distinct text is decoded once. What follows a NUL is left over from something else."""
        kind, data = pa.binary(cells.dtype.itemsize), pa.py_buffer(np.ascontiguousarray(cells).tobytes())
        coded = pa.Array.from_buffers(kind, len(cells), [None, data]).dictionary_encode()
        texts = [self(raw.partition(b"\0")[0].rstrip(b" ")) for raw in coded.dictionary.to_pylist()]
        return np.array(texts, dtype=object)[coded.indices.to_numpy()]
