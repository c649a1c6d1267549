"""The notes of a run, made fit to publish: led by plain words, and without local folders or a household's welfare."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PureWindowsPath

_NUMBER = r"-?(?:[0-9]+(?:\.[0-9]+)?(?:e[+-][0-9]+)?|inf)"
# The least and the greatest welfare are two households' own.
_HOUSEHOLD_VALUES = (
    rf"(the range of [^,]+), {_NUMBER} to {_NUMBER}",
    rf"(the survey's largest value), {_NUMBER}",
    rf"(rows?), where the (?:survey|census)'s other values run from {_NUMBER} to {_NUMBER}",
    # And these quote a cell.
    r"(?s)(was read as Windows-1252), which gives '.*'(?=\. If that is wrong)",
    r"(?s)(only because of '.*?'), which has .*(?=\. If that is wrong)",
)
_QUOTED_PATH = re.compile(r"(?<!\w)'((?:[~/\\]|[A-Za-z]:[/\\]).*?)'(?!\w)")

# Those that put the figures themselves in doubt, and so are repeated on the first page.
_GRAVE = {
    "far enough from normal|a mixture cannot follow|fixed components misstate": (
        "The model's assumptions do not fully fit the survey, so poverty rates may be biased."
    ),
    "is outside the range": "A poverty line is above or below everybody's welfare, and may be in the wrong unit.",
    r"did not converge(\.| in [0-9,]+ step)": ("The model's fit did not settle, so the estimates may be off."),
    "errors will be too small|errors are too small|is taken as one PSU": "The margins of error may be too narrow.",
    "variance of 0 for the|area effect came out at": (
        "The model found nothing that sets an area apart beyond its terms, so the margins of error may be too narrow."
    ),
    "have it in the same unit|is a code for a missing value|code it alike": (
        "A term of the model may not mean the same in the survey and in the census."
    ),
    "benchmarked figures will be off": "The benchmarked figures may mix people with households.",
    "inequality may be far too high": "Outliers in the survey may have inflated mean welfare and inequality.",
    "Digits are dropped from": "Areas may have been grouped wrongly.",
    "which was a guess": "The map may show figures in the wrong places.",
    "Check that both belong|Check that none were lost|no rows were cut off|formulas that were never": (
        "A file may not hold the households that it should."
    ),
    "Different codes may have become one|Check that they mean the same": "Some codes may have been mixed up.",
}
_OTHERS = {
    "matched by value label": "The two files were matched by name, since their codes differ.",
    "in both files, .* in the census only": "How many areas the survey reached.",
    "Left out|No estimate for": "Some of the data could not be used.",
    "was read as Windows|was read with commas|only the largest sheet": "A file could be read in more than one way.",
    "Dropped from the": "Some terms added nothing to the model, and were left out.",
    "The census lacks|The census has no complete row": "The census does not have all that another file has.",
    "The map (lacks|has)": "The boundaries and the estimates do not cover the same places.",
    "variance was near or below zero|beyond the Box-Cox|no finite mean": "Extreme predictions were held in bounds.",
    "variance was set to 0 in": "The survey says little on how much areas differ beyond the model's terms.",
    "error of zero|so have no error|not a finite number|too few or unsuitable": (
        "Some figures lack a usable margin of error."
    ),
}


@dataclass(frozen=True)
class Remark:
    gist: str  # empty where the note has to speak for itself
    text: str
    is_grave: bool


def remarks(notes: Iterable[str]) -> list[Remark]:
    """The grave ones first."""
    return sorted(map(_remark, dict.fromkeys(notes)), key=lambda remark: not remark.is_grave)


def _remark(note: str) -> Remark:
    for pattern in _HOUSEHOLD_VALUES:
        note = re.sub(pattern, r"\1", note)
    note = _QUOTED_PATH.sub(lambda found: f"'{PureWindowsPath(found[1]).name}'", note)
    gist = next((gist for pattern, gist in (_GRAVE | _OTHERS).items() if re.search(pattern, note)), "")
    return Remark(gist, note, gist in _GRAVE.values())
