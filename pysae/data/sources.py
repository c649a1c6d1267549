"""From what a user names (a file, a folder, a wildcard, or a list of those) to files."""

import filecmp
import glob
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from urllib.parse import unquote

from pysae.data.readers import format_by_name
from pysae.errors import FileError, counted, listed, warn_of_file

_COMPANIONS = (".cpg", ".crc", ".sas7bcat", ".dbt", ".fpt", ".cdx", ".mdx", ".shp", ".shx", ".prj")
_WORK_FOLDERS = {"_temporary", "__MACOSX"}  # Spark's unfinished attempts, and what a Mac adds to an archive
_EMPTY_PART = 1 << 16  # bytes, at most
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class SourceFile:
    path: Path
    partition: dict[str, str] = field(default_factory=dict)  # from folders with names such as province=01


def _is_hidden(name: str) -> bool:
    """Spark's markers, Office's lock files and the like."""
    return name.startswith((".", "~$")) or (name.startswith("_") and "=" not in name and not format_by_name(name))


def _natural(path: Path) -> list[list[tuple[str, int]]]:
    """part-2 before part-10, and the same on every system."""
    return [[(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", part)] for part in path.parts]


def _partition(folders: Sequence[str]) -> dict[str, str]:
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder[1:])
    return {unquote(name): "" if value == _NO_VALUE else unquote(value) for name, value in pairs}


def _refuse_versions(folder: Path, role: str) -> None:
    if any(os.path.lexists(folder / log) for log in ("_delta_log", ".hoodie")):
        raise FileError(
            f"The {role} folder '{folder}' keeps earlier versions of its rows too. Export it as plain Parquet."
        )


def _holds_tables(folder: Path) -> bool:
    return any(format_by_name(name) for _, _, names in os.walk(folder) for name in names)


def _walk(folder: Path, role: str) -> Iterator[Path]:
    try:
        entries = list(folder.iterdir())
    except OSError as error:
        raise FileError(f"The {role} folder '{folder}' cannot be read: {error.strerror}. Check its rights.") from error
    _refuse_versions(folder, role)
    for entry in entries:
        if not _is_hidden(entry.name):
            yield from _walk(entry, role) if entry.is_dir() else [entry]
        elif entry.name.startswith("_") and entry.name not in _WORK_FOLDERS and _holds_tables(entry):
            warn_of_file(f"Left out the {role} folder '{entry}', as its name begins with _. Rename it if it belongs.")


def _tables_among(paths: Sequence[Path], named: Path, role: str) -> list[Path]:
    paths = [path for path in paths if path.suffix.lower() not in _COMPANIONS and path.stem.lower() != "readme"]
    tables = sorted((path for path in paths if format_by_name(path.name)), key=lambda path: (_natural(path), str(path)))
    if not tables:
        raise FileError(f"The {role} '{named}' has no file of a known kind. Check its name, or give a list of files.")
    if len(kinds := {format_by_name(path.name): path.name for path in tables}) > 1:
        raise FileError(
            f"The {role} '{named}' has files of several kinds ({listed(kinds.values())}), which may be copies of each "
            "other. Give a wildcard such as *.dta, or a list of files."
        )
    if others := sorted(path.name for path in set(paths) - set(tables)):
        warn_of_file(
            f"Left out of the {role} '{named}' {counted(len(others), 'file')} of no known kind: {listed(others)}."
        )
    return tables


def _covered(path: Path, role: str) -> tuple[list[Path], int] | None:
    """The files of a folder or a wildcard, and how many parts of the path they share. None if it is neither."""
    if os.path.isdir(path):  # noqa: PTH112 (Path's raises for a name that is too long)
        return list(_walk(path, role)), len(path.parts)
    if os.path.lexists(path) or not re.search(r"[*?]", str(path)):
        return None
    # Brackets are common in folders' names, so only * and ? are wild.
    pattern = str(path).replace("[", "[[]")
    found = {Path(name) for name in glob.glob(pattern, recursive=True)}  # noqa: PTH207 (the pattern may be absolute)
    fixed = next(place for place, part in enumerate(path.parts) if re.search(r"[*?]", part))
    found = {own for own in found if _WORK_FOLDERS.isdisjoint(own.parts[fixed:])}
    for folder in {folder for own in found for folder in own.parents if len(folder.parts) >= fixed}:
        _refuse_versions(folder, role)
    files = {
        file for own in found if not _is_hidden(own.name) for file in (_walk(own, role) if own.is_dir() else [own])
    }
    return list(files), fixed


def _expanded(path: Path, role: str) -> list[SourceFile]:
    if (covered := _covered(path, role)) is None:
        return [SourceFile(path)]
    files, fixed = covered
    return [SourceFile(table, _partition(table.parts[fixed:-1])) for table in _tables_among(files, path, role)]


def _at_home(source: "str | os.PathLike[str]") -> Path:
    return Path(os.path.expanduser(source))  # noqa: PTH111 (Path's raises for an unknown user)


def would_replace(output: Path, source: Path) -> bool:
    """Whether `output` is the file `source`, or one of the files of that folder or wildcard."""
    files, _ = _covered(_at_home(source), "input") or ([_at_home(source)], 0)
    for file in files:
        with suppress(OSError, ValueError):
            if _at_home(output).samefile(file):
                return True
    return False


def find_files(sources: Sequence["str | os.PathLike[str]"], role: str) -> list[SourceFile]:
    # What a file's name can hold of broken Unicode is from U+DC80 to U+DCFF.
    if any(re.search("[\\0\ud800-\udc7f\udd00-\udfff]", os.fspath(source)) for source in sources):
        raise FileError(f"The {role}'s file name has a NUL or broken Unicode in it. Check the name.")
    files = [file for source in sources for file in _expanded(_at_home(source), role)]
    places = Counter(os.path.normcase(os.path.realpath(file.path)) for file in files)
    if twice := [place for place, count in places.items() if count > 1]:
        raise FileError(f"The {role} has the file '{twice[0]}' twice, which would double its households. Name it once.")
    _warn_of_copies([file.path for file in files if not file.partition], role)
    return files


def _warn_of_copies(paths: Sequence[Path], role: str) -> None:
    """A Parquet file's empty parts are alike as a matter of course, and small."""
    by_size = defaultdict(list)
    with suppress(OSError):  # opening the file will say what is wrong
        for path in paths:
            if (size := path.stat().st_size) > _EMPTY_PART or path.suffix != ".parquet":
                by_size[size].append(path)
        for first, second in (pair for alike in by_size.values() for pair in combinations(alike, 2)):
            if filecmp.cmp(first, second, shallow=False):
                warn_of_file(f"The {role}'s files '{first}' and '{second}' are the same. Check that both belong to it.")
                return
