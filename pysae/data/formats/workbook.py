"""A sheet of an Excel workbook, which is read whole."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa

from pysae.data.columns import EXACT_IN_A_FLOAT, MISSING_MARKS, as_text, is_formatted_number
from pysae.data.formats.common import ChunkSize, Labels, UnreadableError
from pysae.data.formats.header import TOP_ROWS, header_row
from pysae.data.formats.notation import HEAD_ROWS, Notation, as_cells
from pysae.data.formats.numerals import EITHER_WAY
from pysae.errors import listed, warn_of_file

_Rows = list[tuple[Any, ...]]
_FULL_SHEET = 1_048_576
_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_NO_RESULT = re.compile(rb"</f>(?:<v>0?</v>|<v ?/>|</c>)")
_CONTROL = re.compile("_x(00[01][0-9A-F])_")  # as a workbook stores a carriage return; openpyxl leaves it so


def _sheets(path: Path) -> dict[str, _Rows]:
    """The visible sheets that hold anything, without their empty rows."""
    import openpyxl  # type: ignore[import-untyped]

    sheets: dict[str, _Rows] = {}
    is_full = False
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some programs state too few rows
                    rows = list(sheet.values)
                    is_full |= len(rows) >= _FULL_SHEET and not _is_empty(rows[-1])
                    if rows := [row for row in rows if not _is_empty(row)]:
                        sheets[sheet.title] = rows
            lacks_results = _lacks_results(file)
        except (Warning, MemoryError):
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
            raise ValueError(f"it is not a whole .xlsx workbook without a password ({error})") from error
    if not sheets:
        raise EOFError("it is empty")
    if is_full:
        warn_of_file(f"'{path}' fills its sheet to the last row. Check that no rows were cut off.")
    if lacks_results:
        warn_of_file(
            f"'{path}' has formulas that were never calculated, and they read as 0 or as missing. "
            "Open it in Excel and save it again."
        )
    return sheets


def _lacks_results(file: BinaryIO) -> bool:
    """A program that writes formulas leaves them to Excel, and stores 0 or nothing for their results."""
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" not in names or not _TO_CALCULATE.search(archive.read("xl/workbook.xml")):
            return False
        return any(_NO_RESULT.search(archive.read(name)) for name in names if name.startswith("xl/worksheets/"))


def _is_empty(row: Sequence[Any]) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in row)


def _text(cell: Any) -> str:
    text = as_text(cell)
    return _CONTROL.sub(lambda found: chr(int(found[1], 16)), text) if "_x00" in text else text


def _header(rows: _Rows) -> tuple[int, list[str]]:
    width = max(map(len, rows))
    top = [["" if cell is None else _text(cell) for cell in row] + [""] * (width - len(row)) for row in rows[:TOP_ROWS]]
    found = header_row(top)
    return found, top[found]


def _written(cell: Any, neutral: bool) -> str:
    """A true number among text. Its point must not pass for a separator of thousands, nor speak for the text's."""
    text = _text(int(cell) if isinstance(cell, bool) else cell)
    if not isinstance(cell, float) or "." not in text:
        return text
    mantissa, _, exponent = text.partition("e")
    decimals = len(mantissa.partition(".")[2])
    if neutral:
        return f"{mantissa.replace('.', '')}e{int(exponent or 0) - decimals}"
    return f"{text}0" if re.match(EITHER_WAY, text) else text


def _column(cells: list[Any]) -> pd.Series:
    cells = [None if isinstance(cell, str) and cell.strip() in MISSING_MARKS else cell for cell in cells]
    if all(cell is None or isinstance(cell, int | float) for cell in cells):
        numbers = pd.Series(cells, dtype=float)
        if not (numbers.abs() >= EXACT_IN_A_FLOAT).any() or any(isinstance(cell, float) for cell in cells):
            return numbers
    texts = {cell.strip() for cell in cells if isinstance(cell, str)}
    neutral = any(is_formatted_number(text) or re.match(EITHER_WAY, text) for text in texts)
    return as_cells(pa.array([None if cell is None else _written(cell, neutral) for cell in cells], pa.string()))


class WorkbookReader:
    typed = False
    imported = False

    def __init__(self, path: Path, size: ChunkSize) -> None:
        (title, rows), *others = sorted(_sheets(path).items(), key=lambda sheet: -sum(map(len, sheet[1])))
        found, header = _header(rows)
        if alike := [name for name, top in others if set(_header(top)[1]) - {""} == set(header) - {""}]:
            raise UnreadableError(
                f"its sheets {listed([title, *alike])} have the same columns", "Save each sheet as a file of its own."
            )
        if others:
            unread = listed(name for name, _ in others)
            warn_of_file(f"Of '{path}' only the largest sheet, '{title}', was read, and not {unread}.")
        rows = rows[found + 1 :]
        columns = [[row[place] if place < len(row) else None for row in rows] for place in range(len(header))]
        named = [(name, cells) for name, cells in zip(header, columns, strict=True) if name or not _is_empty(cells)]
        self._frame = pd.DataFrame({name: _column(cells) for name, cells in named})
        self._size, self.names, self.rows = size, [name for name, _ in named], len(rows)
        self.labels: Mapping[str, Labels] = {}
        self.notation = Notation(self._frame[:HEAD_ROWS], lambda: iter([self._frame]), bytes.decode, commas=False)

    def chunks(self, names: Sequence[str]) -> Iterator[pd.DataFrame]:
        step = self._size.rows_of(4 * len(names))
        for start in range(0, self.rows, step):
            yield self._frame[list(names)].iloc[start : start + step]
