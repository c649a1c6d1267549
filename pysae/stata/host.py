"""What a command asks of the place where it runs, and what it leaves there."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import pandas as pd

from pysae.arrays import Floats, Indices, Mask
from pysae.data.columns import Column
from pysae.data.readers import Labels
from pysae.errors import DataError, FileError, MissingColumnError, OptionError, PysaeError
from pysae.stata.line import Line
from pysae.stata.options import Options

_RETURN_CODES = {OptionError: 198, MissingColumnError: 111, FileError: 601, DataError: 459}
# The engine's remedies name its arguments. These are the options that stand for them.
_IN_STATAS_WORDS = {
    "with temp_dir.": "with tempdir().",
    "or parameters='bootstrap'.": "or the option bootstrap.",
    "min_area_size=1": "minareasize(1)",
    "min_area_size": "minareasize()",
    "use 'log_shift' or 'ihs'": "use lnskew or ihs",
    "the transform 'box_cox' or 'none'": "bcox, or no transform",
    "Fix the shift, as in ('log_shift', 1).": "Add a constant to it and use its logarithm.",
    "which the formula uses": "which the model uses",
    "Choose it by skewness, or fix it.": "Leave likelihood out.",
    "Fix one, as in ('box_cox', 0.5).": "Use another transform.",
    "Fix one, as in ('box_cox_log', 0.5).": "Use another transform.",
    "or the method 'h3'.": "or the subcommand h3.",
    "prefer method 'h3'.": "prefer the subcommand h3, or varest(h3).",
    "Free bounds are those of an alpha model, and there is none. Give its terms too.": (
        "freebounds is for an alpha model, and there is none. Add zvar(), yhat() or yhat2()."
    ),
    "A weighted skewness needs survey weights. Give them, or use the unweighted transform.": (
        "lnskew_w needs survey weights. Give them, as in [aweight=w], or use lnskew."
    ),
    "or use exact=False.": "or add montecarlo.",
    "Link the two files, or dump Census EB.": "Add linked, or leave out appendsvy or ydump().",
    "The link changes only Census EB's errors, and there is no bootstrap. EB uses it in the estimates.": (
        "Without appendsvy, linked changes only the errors, and bsrep(0) asks for none."
    ),
    "Use Census EB, or ELL without EB effects.": "Use sim h3, or eta(normal) without a mixture, or leave ebest out.",
    'errors="mixture".': "errors(mixture).",
    'Add alpha="yhat".': "Add yhat(_one); REML has no alpha model, so use h3 in its place.",
    "Use fewer components.": "Ask for fewer in components().",
    "Leave out the errors, or the subarea.": "Leave errors() out, or use reml.",
    "use survey_to_survey=True.": "add s2s_spec.",
    "or index it by another column.": "or begin the file with another key.",
    "Add them to the model, or leave the area data out.": "Add them to the model, or leave areadata() out.",
    "table of current households": "file of households()",
    "constant within areas. Drop the rest.": "constant within areas. Leave cluster() out.",
    "same_cluster resamples": "samecluster resamples",
    "Fit with errors='empirical'.": "Use eta(nonnormal) and epsilon(nonnormal), or errors(empirical).",
    "Ask for more simulations.": "Raise rep().",
    "give the survey its size under that name.": "name its size in pwsurvey().",
    "Let the benchmark's weights and the census's": "Let wbm() and pwcensus()",
    "A benchmark's weights are for the survey's direct estimates. With targets, leave them out.": (
        "wbm() weights the survey's direct estimates. With bmtargets(), leave it out."
    ),
    "or leave the link out.": "or leave linked out.",
    "Add that to the indicators.": "Add that to indicators().",
    "Name the benchmark's indicator, or give a table with the columns area, indicator, line and estimate.": (
        "Give the file of bmtargets() a variable named line."
    ),
    "Name a census column as the level instead.": "Name a census variable in levels() instead.",
    "Give as the boundary key a property": "Give in boundarykey() a property",
    "give the property as the boundary key.": "name the property in boundarykey().",
    "No PSU was named.": "psu() was not given, and svyset is not read.",
    "Add 'fgt0' to use them.": "Add fgt0 to indicators() to use them.",
    "Name the dump that a simulation wrote.": "Name the file that ydump() wrote.",
}
# Those with names in them. The engine sees only the variables that a command uses, so its list of them would mislead.
_PATTERNS = {
    r"or write C\((.*)\) for the shares": r"or write i.\1 for the shares",
    r"(The survey has no column .*) Add it, or name one of its columns: .*": r"\1 Add it to the survey.",
    r"(The dump has no column .*) Add it, or": r"\1 Save it with addvars() beside ydump(), or",
    r"(The dump has no variable .*) Check its name, and that .*": r"\1 Save it with addvars() beside ydump().",
}


def return_code(error: PysaeError) -> int:
    return next((code for kind, code in _RETURN_CODES.items() if isinstance(error, kind)), 498)


def in_statas_words(message: str) -> str:
    for ours, theirs in _IN_STATAS_WORDS.items():
        message = message.replace(ours, theirs)
    for pattern, theirs in _PATTERNS.items():
        message = re.sub(pattern, theirs, message)
    return message


# The scalars of e() by which a fit is known again, beside its coefficients.
CHECKED = ("N", "eta_var", "eps_var", "skew_eta", "kurt_eta", "skew_eps", "kurt_eps")


@dataclass(frozen=True)
class Posted:
    """What `estat` reads of the estimates that it follows."""

    command: str  # that fits them
    method: str  # e(varest), which the OLS and alpha steps lack
    variables: list[str]  # that the fit took from the data, in their order; none if unknown
    figures: Floats  # e(b), and then `CHECKED`


class Host(Protocol):
    """Stata, or files. A command only reads from its host; the host applies the outcome once it is complete."""

    @property
    def folder(self) -> Path:
        """Where relative paths start."""

    @property
    def variables(self) -> list[str]:
        """Of the data in use, in their order."""

    def column(self, name: str) -> Column: ...

    def labels(self, name: str) -> Labels: ...

    def selected(self, line: Line) -> Mask:
        """The rows that `if` and `in` select."""

    def weights(self, line: Line) -> Floats:
        """The weight's value in every selected row, at least."""

    def posted(self, options: Options) -> Posted:
        """The estimates that `estat` follows."""

    def show(self, text: str) -> None: ...

    def progress(self, stage: str, done: int, total: int) -> None: ...


@dataclass(frozen=True)
class Estimates:
    """One set of `e()` results. Matrices carry Stata's row and column names."""

    store: str
    b: pd.DataFrame
    v: pd.DataFrame
    rows: Indices  # e(sample)
    matrices: Mapping[str, pd.DataFrame]
    scalars: Mapping[str, float]
    macros: Mapping[str, str]
    hidden: Mapping[str, str]  # macros that only `predict` and `estat` read


@dataclass(frozen=True)
class Outcome:
    estimates: list[Estimates] = field(default_factory=list)  # the last stays active
    stale: list[str] = field(default_factory=list)  # stored estimates of an earlier model, which this one lacks
    returns: Mapping[str, str | float] = field(default_factory=dict)  # r() macros and scalars
    variables: pd.DataFrame | None = None  # new ones
    labels: Mapping[str, str] = field(default_factory=dict)  # of the new variables
    replaces_data: bool = False  # whether they take the place of the data in use
    sorted_by: str = "Unit"  # if they do
