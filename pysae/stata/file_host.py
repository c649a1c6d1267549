"""Running a command without Stata: the data in use are a file, and so are the data that it leaves."""

import json
import math
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pysae.arrays import Floats, Mask
from pysae.data.columns import STATA_MISSING, Column
from pysae.data.readers import Labels
from pysae.data.table import Table
from pysae.data.writing import check_writable, draft_of, save_table
from pysae.errors import FileError, Notes, OptionError, counted
from pysae.progress import Progress
from pysae.stata.commands import parse
from pysae.stata.expressions import Values, evaluate, missing_value, rows_in
from pysae.stata.files import SAVING_OPTIONS, check_files
from pysae.stata.host import CHECKED, Outcome, Posted
from pysae.stata.line import Line
from pysae.stata.options import Options
from pysae.stata.varlists import one_variable

_PREFIX = re.compile(
    r"\s*(?:(qui(?:e(?:t(?:ly?)?)?)?)|cap(?:t(?:u(?:re?)?)?)?|n(?:oi(?:s(?:i(?:ly?)?)?)?)?)(?:\s*:|\s)"
)
_COMMAND = re.compile(r"\s*(?:py)?sae(?=[\s,]|$)")


class FileHost:
    def __init__(self, data: Path | None, show: Callable[[str], None], progress: Progress) -> None:
        self._data, self.show, self.progress = data, show, progress
        self.folder = Path()

    @cached_property
    def _file(self) -> Table:
        if self._data is None:
            raise OptionError("This command uses a survey. Name its file with --data.")
        return Table.open(self._data, "survey")

    @cached_property
    def _table(self) -> Table:
        return self._file.snapshot()

    @property
    def variables(self) -> list[str]:
        return self._file.names

    def column(self, name: str) -> Column:
        self._table.require({name: "which the command uses"})
        return self._table.read([name])[name]

    def labels(self, name: str) -> Labels:
        return self._file.labels(name)

    def _values(self, word: str) -> Values:
        name = one_variable(word, self.variables, "survey", "An expression")
        column = self.column(name)
        if isinstance(column, pd.Categorical):
            return np.array([*column.categories, ""], dtype=object)[column.codes]
        values = column.astype(float)
        missing = np.isnan(values)
        return np.where(missing, missing_value(self._file.missing_letters(name)), values) if missing.any() else values

    def selected(self, line: Line) -> Mask:
        rows = self._table.rows
        selected = rows_in(line.span, rows) if line.span else np.ones(rows, dtype=bool)
        return selected & (evaluate(line.condition, self._values, rows) != 0) if line.condition else selected

    def weights(self, line: Line) -> Floats:
        values = evaluate(line.weight, self._values, self._table.rows)
        return np.where(values >= STATA_MISSING, np.nan, values)

    def posted(self, options: Options) -> Posted:
        if "estimates" not in options:
            raise OptionError(
                "Without Stata there is no last model. Run it with --stored fit.json, and add estimates(fit.json) here."
            )
        path = options.input_path("estimates", self.folder)
        try:
            e = json.loads(path.read_text(encoding="utf-8"))["e"]
            figures = np.array([*e["b"]["values"][0], *(e[name] for name in CHECKED)], dtype=float)
            return Posted(str(e.get("chosen") or e["cmdline"]), str(e["varest"]), [], figures)
        except OSError as error:
            raise FileError(f"'{path}' cannot be read: {error.strerror}. Check estimates().") from error
        except (ValueError, LookupError, TypeError) as error:
            raise FileError(f"'{path}' holds no model. Name the file that --stored wrote for one.") from error

    def save(self, outcome: Outcome, variables: pd.DataFrame, out: Path) -> None:
        value_labels = {}
        if not outcome.replaces_data:
            variables = pd.concat([pd.DataFrame(self._table.read(self.variables)), variables], axis=1)
            value_labels = {name: self.labels(name) for name in self.variables if self.labels(name)}
        save_table(variables, out, outcome.labels, value_labels)


def run_line(
    text: str, data: Path | None, out: Path | None, stored: Path | None, show: Callable[[str], None], progress: Progress
) -> None:
    """`text` may begin as it does in a do-file: with `quietly` or `capture`, and with `sae` or `pysae`."""
    quiet = False
    while found := _PREFIX.match(text):
        quiet, text = quiet or bool(found[1]), text[found.end() :]
    parsed = parse(_COMMAND.sub("", text, count=1) if _COMMAND.match(text) else text)
    if parsed.command is None or parsed.call is None:
        raise OptionError("Without Stata there is no last model to show again. Give a whole command.")
    options = parsed.call.options
    if out is None and parsed.command.replaces_data and not any(name in options for name in SAVING_OPTIONS):
        raise OptionError("This command leaves its results as data. Name a file for them with --out.")
    check_files(options, Path(), filter(None, [data]), filter(None, [out, stored]))
    if out is not None:
        check_writable(out)

    host, notes = FileHost(data, (lambda text: None) if quiet else show, progress), Notes()
    if data is not None and not (parsed.command.uses_survey or parsed.command.follows_model):
        notes.warn("This command uses no survey, so --data was not read. Its options name its files.")
    outcome = parsed.command.run(host, parsed.call)
    if outcome.variables is not None and out is not None:
        host.save(outcome, outcome.variables, out)
        notes.remark(f"Wrote {counted(len(outcome.variables), 'row')} to {out}.")
    elif outcome.variables is not None and not outcome.replaces_data:
        notes.warn(f"The variables {' and '.join(outcome.variables)} were not saved. Name a file for them with --out.")
    elif out is not None:
        notes.remark(f"This command leaves no data, so {out} was not written.")
    if stored is not None:
        with draft_of(stored) as draft:
            draft.write_text(json.dumps(_stored_results(outcome), indent=1), encoding="utf-8")
            draft.replace(stored)


def _stored_results(outcome: Outcome) -> dict[str, Any]:
    e: dict[str, Any] = {}
    for estimates in outcome.estimates[-1:]:
        scalars = {"N": len(estimates.rows), **estimates.scalars}
        e = {name: value if math.isfinite(value) else None for name, value in scalars.items()}
        e |= {name: text for name, text in estimates.macros.items() if text}
        for name, matrix in {"b": estimates.b, "V": estimates.v, **estimates.matrices}.items():
            e[name] = {
                "rows": list(matrix.index),
                "columns": list(matrix.columns),
                "values": matrix.to_numpy().tolist(),
            }
    r = {name: own if isinstance(own, str) or math.isfinite(own) else None for name, own in outcome.returns.items()}
    return {"e": e, "r": r}
