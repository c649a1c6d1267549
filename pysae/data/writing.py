"""Saving a table, whole or not at all."""

import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from pysae.data.columns import as_text
from pysae.errors import FileError, OptionError, listed

ValueLabels = Mapping[str, Mapping[Any, str]]
_Writer = Callable[[pd.DataFrame, Path, Mapping[str, str], ValueLabels], None]

_LONGEST_SHEET = 1_048_575
# A spreadsheet keeps 15 digits of a number, and Stata's double little more.
_LONGEST_NUMBER = 10**15


def _one_type_a_column(frame: pd.DataFrame, long_codes_as_text: bool) -> pd.DataFrame:
    """Columns that mix numbers and text become text. Missing text becomes empty."""
    frame = frame.copy()
    for name in frame.columns:
        column = frame[name]
        too_long = long_codes_as_text and column.dtype.kind in "iu" and (column.abs() >= _LONGEST_NUMBER).any()
        if too_long or column.dtype.kind not in "biuf":
            frame[name] = pd.Series(["" if pd.isna(value) else as_text(value) for value in column], frame.index, object)
    return frame


def _defused(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. A negative number does not."""
    runs = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not text[1:].replace(".", "", 1).isdigit()
    return f"'{text}" if runs or text.startswith("=") else text


def _write_csv(frame: pd.DataFrame, path: Path, descriptions: Mapping[str, str], labels: ValueLabels) -> None:
    frame = _one_type_a_column(frame, long_codes_as_text=False)
    for name in frame.columns[frame.dtypes == "object"]:
        frame[name] = frame[name].map(_defused)
    frame.to_csv(path, index=False, header=[_defused(str(name)) for name in frame.columns])


def write_stata(
    frame: pd.DataFrame, path: Path, descriptions: Mapping[str, str], labels: ValueLabels, version: int = 118
) -> None:
    frame = _one_type_a_column(frame, long_codes_as_text=True)
    for name in frame.columns:
        if frame[name].dtype.kind in "iu" and (frame[name].abs().fillna(0) > 2_000_000_000).any():
            frame[name] = frame[name].astype(float)  # beyond Stata's long
    titles = {name: text[:80] for name, text in descriptions.items() if name in frame.columns}
    # Stata labels only whole numbers that fit a long. pandas would give 7 the label of 7.5.
    held = {
        name: {code: text for code, text in own.items() if code % 1 == 0 and abs(code) < 2**31}
        for name, own in labels.items()
        if frame[name].dtype != object
    }
    frame.replace([float("inf"), -float("inf")], float("nan")).to_stata(
        path,
        write_index=False,
        version=version,
        variable_labels=titles,
        value_labels={name: own for name, own in held.items() if own},
    )


def _write_parquet(frame: pd.DataFrame, path: Path, descriptions: Mapping[str, str], labels: ValueLabels) -> None:
    _one_type_a_column(frame, long_codes_as_text=False).to_parquet(path, index=False, write_page_checksum=True)


def _write_workbook(frame: pd.DataFrame, path: Path, descriptions: Mapping[str, str], labels: ValueLabels) -> None:
    import xlsxwriter

    if len(frame) > _LONGEST_SHEET:
        raise FileError(f"A sheet holds {_LONGEST_SHEET:,} rows, and the table has {len(frame):,}. Save it as .dta.")
    frame = _one_type_a_column(frame, long_codes_as_text=True)
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"nan_inf_to_errors": True}) as book:
        sheet, bold = book.add_worksheet("estimates"), book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, frame.shape[1] - 1, 13)
        for place, name in enumerate(frame.columns):
            sheet.write_string(0, place, name, bold)
            # The generic `write` would take some text for a formula or a link.
            write = sheet.write_string if frame[name].dtype == object else sheet.write_number
            for row, value in enumerate(frame[name].tolist(), start=1):
                if not pd.isna(value) and value != "":
                    write(row, place, value)


_WRITERS: dict[str, _Writer] = {
    ".csv": _write_csv,
    ".dta": write_stata,
    ".parquet": _write_parquet,
    ".xlsx": _write_workbook,
}


def is_for_stata(path: Path) -> bool:
    """Whether its suffix names no other format. Stata's temporary files have suffixes of their own."""
    return _WRITERS.get(path.suffix.lower(), write_stata) is write_stata


def _writer_for(path: Path) -> _Writer:
    if path.suffix.lower() not in _WRITERS:
        raise OptionError(f"'{path}' has no suffix that names a format. End it in one of {listed(_WRITERS)}.")
    return _WRITERS[path.suffix.lower()]


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A new file beside `path`, which is gone afterwards unless it was moved."""
    draft = path.parent / f".{secrets.token_hex(6)}.partial"
    try:
        if path.is_dir():
            raise IsADirectoryError(0, "It is a folder")
        draft.touch(exist_ok=False)
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(
            f"'{path}' cannot be written: {error.strerror or error}. "
            "Check that its folder exists and has room, and that no other program has the file open."
        ) from error


def publish(draft: Path, path: Path) -> None:
    """Give a draft its name, once all of it is on the disk."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    draft.replace(path)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail now, before the work, if `save_table` would fail for this path."""
    _writer_for(Path(path))
    with draft_of(Path(path).expanduser()):
        pass


def save_table(
    frame: pd.DataFrame,
    path: str | os.PathLike[str],
    descriptions: Mapping[str, str] | None = None,
    labels: ValueLabels | None = None,
) -> None:
    """Write in the format of the path's suffix. Only .dta keeps `descriptions` of variables and value `labels`."""
    target = Path(path).expanduser()
    write = _writer_for(target)
    with draft_of(target) as draft:
        write(frame, draft, descriptions or {}, labels or {})
        publish(draft, target)


def save_data(
    frame: pd.DataFrame, path: Path, descriptions: Mapping[str, str], labels: ValueLabels, old: bool = False
) -> None:
    """As `save_table`, but an unknown suffix means Stata's format: that of Stata 13 if `old`."""
    if not is_for_stata(path):
        save_table(frame, path, descriptions, labels)
        return
    with draft_of(path) as draft:
        try:
            write_stata(frame, draft, descriptions, labels, 117 if old else 118)
        except ValueError as error:
            if not old:
                raise
            raise FileError(f"'{path}' cannot be written for Stata 13, which has no Unicode: {error}") from error
        publish(draft, path)
