"""The options with which `sim` and `proc` say what to report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pysae.data.levels import Level
from pysae.errors import OptionError
from pysae.predict.statistics import Line
from pysae.stata.options import Options


def one_word(options: Options, name: str) -> str:
    if len(words := options.words(name)) != 1:
        raise OptionError(f"{name}() takes one variable of the census, and was given {len(words)}. Name one.")
    return words[0]


def poverty_lines(options: Options, column: Callable[[str], str]) -> list[Line]:
    if "plines" in options and "plinevar" in options:
        raise OptionError("plines() and plinevar() cannot be combined. Give one of them.")
    return [column(one_word(options, "plinevar"))] if "plinevar" in options else [*options.numbers("plines")]


def temp_dir(options: Options, folder: Path) -> Path | None:
    return options.path("tempdir", folder) if "tempdir" in options else None


def report_settings(options: Options, folder: Path, column: Callable[[str], str] = str) -> dict[str, Any]:
    """Arguments for `Request.parse`. `column` gives the column that a name stands for."""
    lines = poverty_lines(options, column)
    # `all` and digits are no variables, and must not pass for an abbreviation of one.
    levels = [column(word) if Level.parse(word).column else word for word in options.words("levels")]
    return {
        "poverty_lines": lines,
        "indicators": [*(options.words("indicators") or ["fgt0"] * bool(lines)), "mean"],
        "levels": [*options.whole_numbers("aggids", 0, 30), *levels] or [0],
        "threads": options.whole_number("threads", 1, 4096, 0) or None,
        "temp_dir": temp_dir(options, folder),
    }


def require_levels(options: Options, command: str) -> None:
    if "aggids" not in options and "levels" not in options:
        raise OptionError(f"{command} needs aggids() or levels(). Give aggids(0) for the areas themselves.")
