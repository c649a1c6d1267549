"""What every `sim` subcommand does: fit the model, estimate on the census, and leave the results as data."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from pysae.data.growth import Growth
from pysae.data.table import Table
from pysae.errors import Notes
from pysae.model.specification import Specification
from pysae.predict.estimate import estimate_request
from pysae.predict.request import DEFAULT_SEED, Request
from pysae.predict.result import Result
from pysae.stata.call import Call
from pysae.stata.host import Host, Outcome
from pysae.stata.model import ONES, Fit, fit_model
from pysae.stata.options import Options
from pysae.stata.report import one_word, report_settings
from pysae.stata.specification import survey_variable
from pysae.stata.varlists import expand
from pysae.stata.wide import Wide, warn_of_shared_codes
from pysae.stata.write_up import WriteUp


@dataclass(frozen=True)
class Run:
    fit: Fit
    census: Table
    result: Result

    def outcome(self, wide: Wide) -> Outcome:
        warn_of_shared_codes(wide)
        return replace(self.fit.outcome, variables=wide.table, labels=wide.labels, replaces_data=True)


def _seed(options: Options) -> int:
    """A whole number, or a state of Stata's generator such as `c(rngstate)`, which only picks a seed."""
    text = options.text("seed").strip()
    if re.fullmatch(r"X[0-9A-Za-z]{8,}", text):
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")
    return options.whole_number("seed", 0, 2**53, DEFAULT_SEED)


def _survey_columns(request: Request, variables: list[str], reports: bool) -> list[str]:
    """Those of the survey's variables that the estimator may read, or the report for its direct estimates."""
    names = [request.household_id if request.linked else None, request.appended_weights]
    if request.ell is not None:
        names.append(request.ell.psu)
    if request.benchmark is not None:
        names += [request.benchmark.weights, request.benchmark.level.column, *request.line_columns]
    if request.method == "aggregation":
        names += request.line_columns
    if request.appends or reports:
        names += [*request.line_columns, *(level.column for level in (*request.levels, *request.groupings))]
    return [name for name in names if name is not None and name in variables]


def _remark_on_target(host: Host, request: Request) -> None:
    if request.ell is not None and not request.ell.eb:
        host.show("ELL needs no area in common with its target, so s2s_spec changes no figure.")
    host.show("The errors are for the target survey's own households, and leave out its sampling error.")


def simulate(
    host: Host,
    call: Call,
    spec: Specification,
    complete: Callable[[Specification], Specification] = lambda spec: spec,
    **settings: Any,
) -> Run:
    """`settings` are the estimator's own arguments for `Request.parse`.

    A slip is refused before the fit, and before `complete` does any slow work that the specification needs.
    """
    options, variables = call.options, host.variables
    for target in ("households()", "s2s_spec"):
        options.refuse_with(target, "appendsvy", "linked")
    if "household_id" not in settings:
        settings["household_id"] = survey_variable(options, "uniqid", variables)
    counts = options.input_path("households", host.folder) if "households" in options else None
    settings = {
        **report_settings(options, host.folder),
        "weights": one_word(options, "pwcensus"),
        "seed": _seed(options),
        "current_households": counts,
        "survey_to_survey": "s2s_spec" in options,
        "dump": options.path("ydump", host.folder) if "ydump" in options else None,
        **settings,
    }
    request = Request.parse(**settings)
    if request.dump is None:
        options.refuse_without("ydump()", "addvars()")
    if request.appends:
        request = replace(request, appended_weights=survey_variable(options, "pwsurvey", variables) or ONES)

    source = options.input_path("matin", host.folder)
    census = Table.open(source, "census")
    request = replace(request, dump_columns=expand(" ".join(options.words("addvars")), census.names, "census"))
    # uniqid() names a variable of the survey. An imported census is already in the order of its own id.
    if census.is_imported and request.household_id not in census.names and not request.linked:
        request = replace(request, household_id=None)

    write_up = WriteUp.of(call, host.folder)
    carried = _survey_columns(request, variables, write_up is not None)
    if counts is not None and (key := Growth.of(counts, spec.geography, Notes(silent=True)).key) in variables:
        carried.append(key)
    fit = fit_model(host, call, complete(spec), carried)
    if request.survey_to_survey:
        _remark_on_target(host, request)
    result = estimate_request(fit.model, source, request, host.progress)
    if write_up is not None:
        write_up.write(host, result)
    return Run(fit, census, result)
