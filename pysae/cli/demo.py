"""`pysae demo`."""

import json
import shlex
import subprocess
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pysae
from pysae.cli.messages import messages, say
from pysae.errors import FileError, listed

if TYPE_CHECKING:
    import pandas as pd

    from pysae.data.synthetic import Country

_AREA = "municipality"
_INDICATORS = ("fgt0", "fgt1", "mean", "gini")
_LEVELS = ("0", "province", "all")
_FILES = ("survey.dta", "census.dta", "truth.csv", "boundaries.geojson", "model.txt", "poverty.csv", "report.html")
_ABOUT = "pysae-demo.txt"  # marks a folder whose files the demo may replace


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write the files.")] = Path("pysae-demo"),
) -> None:
    """Map a made-up country, and check it against the truth."""
    with messages():
        from pysae.data.synthetic import synthetic_boundaries
        from pysae.data.writing import draft_of, publish, save_table
        from pysae.reporting.report import report

        survey, census, truth, boundaries, summary, poverty, page = (folder / name for name in _FILES)
        say("Making a synthetic country. The first run also compiles the engine, which can take a minute.")
        country = pysae.synthetic_country()
        command = _command(country, survey, census, poverty)
        _claim(folder, f"These files were made by `pysae demo`. This repeats its estimates:\n\n{command}\n")
        save_table(country.survey, survey)
        save_table(country.census, census)
        save_table(country.truth.reset_index(), truth)
        with draft_of(boundaries) as draft:
            draft.write_text(json.dumps(synthetic_boundaries(country)), encoding="utf-8")
            publish(draft, boundaries)

        began = time.perf_counter()
        model = pysae.fit(country.formula, survey, area=_AREA, weights="popw")
        result = pysae.estimate(
            model, census, poverty_lines=country.poverty_line, indicators=_INDICATORS, levels=_LEVELS, weights="hhsize"
        )
        seconds = time.perf_counter() - began
        summary.write_text(model.summary() + "\n", encoding="utf-8")
        result.save(poverty)
        report(result, page, boundaries=boundaries, title="Poverty in a synthetic country")

        typer.echo(
            f"\nA survey of {len(country.survey):,} households and a census of {len(country.census):,} gave estimates "
            f"with bootstrap errors in {seconds:.1f} s.\n"
        )
        typer.echo("\n".join(_comparison(country, result.table)))
        typer.echo(f"\nFor the map and the report, open {page} in a browser.")
        # Scripts take the end of the output as the command.
        typer.echo(f"\nWrote {', '.join(_FILES)} in {folder}. To make the estimates yourself:\n\n{command}")


def _claim(folder: Path, about: str) -> None:
    theirs = [] if (folder / _ABOUT).exists() else [name for name in _FILES if (folder / name).exists()]
    if theirs:
        raise FileError(f"'{folder}' already has {listed(theirs)}, which the demo would replace. Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _ABOUT).write_text(about, encoding="utf-8")
    except OSError as error:
        raise FileError(f"The demo cannot write in '{folder}': {error.strerror}. Name another folder.") from error


def _command(country: "Country", survey: Path, census: Path, out: Path) -> str:
    lines = [
        ["pysae", "estimate", "--survey", str(survey), "--census", str(census), "--out", str(out)],
        ["--formula", country.formula, "--area", _AREA],
        ["--survey-weights", "popw", "--census-weights", "hhsize", "--poverty-line", f"{country.poverty_line:g}"],
        [word for name in _INDICATORS for word in ("--indicator", name)],
        [word for name in _LEVELS for word in ("--level", name)],
    ]
    if sys.platform == "win32":  # its shells know neither single quotes nor a backslash at the end of a line
        return " ".join(map(subprocess.list2cmdline, lines))
    return " \\\n    ".join(map(shlex.join, lines))


def _comparison(country: "Country", table: "pd.DataFrame") -> list[str]:
    """How far the poverty rates are from the truth: the survey's own, and ours."""
    from pysae.model.summary import text_table

    survey, truth = country.survey, country.truth["fgt0"]
    poor = survey["popw"] * (survey["consumption"] < country.poverty_line)
    direct = poor.groupby(survey[_AREA]).sum() / survey["popw"].groupby(survey[_AREA]).sum()
    ours = table[(table["level"] == "0") & (table["indicator"] == "fgt0")].astype({"area": int}).set_index("area")
    covered = truth.between(ours["lower"], ours["upper"])

    def error(estimates: "pd.Series", areas: "pd.Index") -> str:
        differences = estimates.reindex(areas) - truth[areas]
        return "no estimate" if differences.isna().any() else f"{100 * (differences**2).mean() ** 0.5:.1f}"

    groups = {"In the survey": direct.index, "Not in the survey": truth.index.difference(direct.index)}
    rows = [
        [name, f"{len(areas):,}", error(direct, areas), error(ours["estimate"], areas), f"{covered[areas].mean():.0%}"]
        for name, areas in groups.items()
    ]
    return [
        "Error of the poverty rate against the truth (root mean square, percentage points)",
        *text_table(["Municipalities", "Number", "Survey alone", "pysae", "Truth in 95% interval"], rows),
    ]
