"""The one door through which every table comes."""

import difflib
import os
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pysae.arrays import Indices
from pysae.data.columns import Column, Columns, concatenate, tidy_text
from pysae.data.formats.dta import StataReader
from pysae.data.origin import FileStamp, Origin
from pysae.data.parts import Part
from pysae.data.parts import reading as reading
from pysae.data.readers import FrameReader, Labels, Reader, reader_for
from pysae.data.sources import SourceFile, find_files
from pysae.errors import DataError, FileError, MissingColumnError, Notes, OptionError, listed
from pysae.progress import Progress, ignore_progress

Source: TypeAlias = "pd.DataFrame | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]"


def _opened(file: SourceFile, role: str) -> Part:
    with reading(role, file.path):
        reader = reader_for(file.path)
    if reader is None:
        raise FileError(
            f"The {role} file '{file.path}' is of no known kind. Save it as .dta, .csv, .parquet, .sav, .sas7bdat, "
            ".xpt, .dbf or .xlsx."
        )
    return Part(reader, role, file.path, file.partition)


class Table:
    """A survey or a census, wherever it is kept. `role` is what messages call it.

    `paths` are its files. `path` is None unless there is exactly one. `notes` has what reading them warned of.
    """

    def __init__(
        self,
        reader: Reader | Sequence[Part],
        role: str,
        path: Path | None = None,
        origin: Origin | None = None,
        notes: Notes | None = None,
    ) -> None:
        self._parts = list(reader) if isinstance(reader, Sequence) else [Part(reader, role, path)]
        first, *others = self._parts
        self.role = role
        self.paths = [part.path for part in self._parts if part.path is not None]
        self.path = None if others else first.path
        self.origin, self.notes = origin or Origin(), notes or Notes()
        self.is_imported = first.reader.imported and not others
        self._known = dict.fromkeys(name for part in self._parts for name in part.names)
        self.names = list(self._known) if others else first.names
        self._labels: dict[str, Labels] = {}

    @classmethod
    def open(cls, source: Source, role: str) -> "Table":
        if isinstance(source, pd.DataFrame):
            return cls(FrameReader(source), role)
        sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
        if not sources:
            raise OptionError(f"The {role} is an empty list. Check the pattern that made it.")
        if not all(isinstance(own, str | os.PathLike) for own in sources):
            raise OptionError(
                f"The {role} is of type {type(source).__name__}. Give a pandas DataFrame or a path, or a list of paths."
            )
        with (notes := Notes()).hearing_readers():
            files = find_files(sources, role)
            stamps = tuple(filter(None, (FileStamp.of(file.path) for file in files)))
            parts = [_opened(file, role) for file in files]
        return cls(parts, role, origin=Origin(tuple(map(Path, sources)), stamps), notes=notes)

    def _own(self, name: str) -> str:
        """A name may be given with other outer blanks, or in another Unicode form."""
        return name if name in self._known else tidy_text(name)

    def labels(self, name: str) -> Labels:
        name = self._own(name)
        if name not in self._labels:
            with self.notes.hearing_readers():
                self._labels[name] = self._parts[0].labels(name) if len(self._parts) == 1 else self._joint_labels(name)
        return self._labels[name]

    def _joint_labels(self, name: str) -> Labels:
        first: dict[float, tuple[str, Part]] = {}
        for part in self._parts:
            for code, label in part.labels(name).items():
                earlier, source = first.setdefault(code, (label, part))
                if tidy_text(earlier).casefold() != tidy_text(label).casefold():
                    raise DataError(
                        f"The {self.role}'s files number '{name}' differently: {code} is '{earlier}' in "
                        f"'{source.path}' and '{label}' in '{part.path}'. Give all the same codes, or store it as text."
                    )
        return {code: label for code, (label, _) in first.items()}

    @property
    def rows(self) -> int:
        """0 where a file does not say, as CSV does not. A snapshot always knows."""
        counts = [part.reader.rows for part in self._parts]
        return sum(counts) if all(counts) or isinstance(self._parts[0].reader, FrameReader) else 0

    def is_untyped(self, name: str) -> bool:
        """Whether only its values tell if the column is numbers or text."""
        return all(part.is_untyped(self._own(name)) for part in self._parts)

    def missing_letters(self, name: str) -> Indices | int:
        """Which of Stata's missing values each row has: 0 for `.`, and 1 to 26 for `.a` to `.z`."""
        if not any(isinstance(part.reader, StataReader) for part in self._parts):
            return 0
        name, letters = self._own(name), []
        for part in self._parts:
            with reading(self.role, part.path):
                if isinstance(part.reader, StataReader) and not part.is_untyped(name):
                    letters.append(part.reader.missing_letters(part.stored_name(name)))
                else:
                    letters.append(np.zeros(sum(map(len, part.frames([name]))), np.int64))
        return np.concatenate(letters)

    def require(self, uses: Mapping[str, str]) -> None:
        """Check for the columns named. Each comes with a clause on why it is needed."""
        wanted = {self._own(name): use for name, use in uses.items()}
        for part in self._parts:
            counts = Counter(part.names)
            subject = f"The {self.role}" if len(self._parts) == 1 else f"The {self.role} file '{part.path}'"
            if absent := [name for name in wanted if name not in counts]:
                lines = [f"{subject} has no column '{name}', {wanted[name]}. {_remedy(name, part)}" for name in absent]
                raise MissingColumnError("\n".join(lines))
            if repeated := [name for name in wanted if counts[name] > 1]:
                raise DataError(f"{subject} has more than one column named {listed(repeated)}. Keep one of each.")

    def _check_rows(self, counts: Sequence[int]) -> None:
        if not any(counts):
            raise DataError(f"The {self.role} has no rows. Check that it is the right file.")
        # Programs that write Parquet in parts leave empty ones as a matter of course.
        empty = [str(part.path) for part, count in zip(self._parts, counts, strict=True) if not count]
        if empty := [name for name in empty if not name.endswith(".parquet")]:
            self.notes.warn(f"The {self.role} has no rows in {listed(empty)}. Check that none were lost.")

    def chunks(
        self,
        names: Sequence[str],
        codes: Collection[str] = (),
        progress: Progress = ignore_progress,
        as_they_are: Collection[str] = (),
    ) -> Iterator[Columns]:
        """These columns and no others. A column can be numbers in one chunk and text in the next.

        In a text file, those in `codes` are text or whole numbers. They and `as_they_are` keep their leading zeros.
        """
        chunks = self._chunks(names, codes, progress, as_they_are)
        while True:
            with self.notes.hearing_readers():  # but not across the yield, where other code runs
                chunk = next(chunks, None)
            if chunk is None:
                return
            yield chunk

    def _chunks(
        self, names: Sequence[str], codes: Collection[str], progress: Progress, as_they_are: Collection[str]
    ) -> Iterator[Columns]:
        own = {name: self._own(name) for name in names}
        self.require(dict.fromkeys(names, "which is needed"))
        for name in own:
            self.labels(name)  # refuses files that number a column differently
        counts, total = [], self.rows
        for part in self._parts:
            counts.append(0)
            for frame in part.frames(list(dict.fromkeys(own.values()))):
                if len(frame):
                    chunk = {
                        name: part.column(frame, own[name], name in codes, name in as_they_are, self._where(name))
                        for name in own
                    }
                    counts[-1] += len(frame)
                    progress(f"Reading the {self.role}", sum(counts), total)
                    yield chunk
        self._check_rows(counts)

    def _where(self, name: str) -> str:
        return f"The {self.role}'s column '{name}'"

    def read(
        self,
        names: Sequence[str],
        codes: Collection[str] = (),
        progress: Progress = ignore_progress,
        as_they_are: Collection[str] = (),
    ) -> Columns:
        """All of `chunks`, each column of one type."""
        chunks, columns = list(self.chunks(names, codes, progress, as_they_are)), {}
        for name in dict.fromkeys(names):
            parts = [chunk.pop(name) for chunk in chunks]
            if name not in codes and self.is_untyped(name) and len({_is_text(part) for part in parts}) > 1:
                # Text after all: where it was taken for numbers, '01' has become 1.
                with self.notes.hearing_readers():
                    parts = [
                        part.column(frame, self._own(name), False, name in as_they_are, self._where(name), as_text=True)
                        for part in self._parts
                        for frame in part.frames([self._own(name)])
                    ]
            columns[name] = concatenate(parts, self._where(name))
        return columns

    def snapshot(self) -> "Table":
        """The whole table in memory, safe from later changes to its source."""
        with self.notes.hearing_readers():
            parts = [part.snapshot() for part in self._parts]
        self._check_rows([part.reader.rows for part in parts])
        return Table([part for part in parts if part.reader.rows], self.role, origin=self.origin, notes=self.notes)


def _is_text(column: Column) -> bool:
    return isinstance(column, pd.Categorical) and column.categories.dtype.kind not in "iuf"


def _remedy(name: str, part: Part) -> str:
    if name.startswith("i.") and name[2:] in part.names:
        return f"In a formula, write C({name[2:]}) for its categories."
    folded = {other.casefold().strip(): other for other in part.names}
    if close := difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.8):
        return f"It has '{folded[close[0]]}': rename one of them."
    return f"Add it, or name one of its columns: {listed(part.names, 20)}."
