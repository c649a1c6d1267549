"""`sim h3`, `elleb`, `reml` and `reml2`: Census EB, and EB with `appendsvy`."""

from pysae.errors import OptionError, listed
from pysae.predict.benchmark import Benchmark
from pysae.predict.request import MOST_REPLICATES
from pysae.stata.call import Call
from pysae.stata.host import Host, Outcome
from pysae.stata.options import Options
from pysae.stata.report import one_word, require_levels
from pysae.stata.sim import simulate
from pysae.stata.specification import specification, survey_variable
from pysae.stata.wide import eb_layout

_BENCHMARKED = ("mean", "fgt0", "fgt1", "fgt2")


def _benchmark(host: Host, options: Options) -> Benchmark | None:
    options.refuse_without("benchmarklevel()", "bmindicator()", "wbm()", "bmtargets()")
    if "benchmarklevel" not in options:
        return None
    names = [word.lower() for word in options.words("bmindicator")]
    if unknown := [name for name in names if name not in _BENCHMARKED]:
        raise OptionError(f"bmindicator() cannot take {listed(unknown)}. Choose from {listed(_BENCHMARKED)}.")
    if not names and "bmtargets" not in options:
        names = ["mean", *(word for word in map(str.lower, options.words("indicators")) if word == "fgt0")]
    is_name = options.text("benchmarklevel").strip().isidentifier()
    return Benchmark(
        one_word(options, "benchmarklevel") if is_name else options.whole_number("benchmarklevel", 0, 30, 0),
        indicators=names or None,
        weights=survey_variable(options, "wbm", host.variables),
        targets=options.input_path("bmtargets", host.folder) if "bmtargets" in options else None,
    )


def _check_pwsurvey(host: Host, call: Call) -> None:
    options = call.options
    appends = "appendsvy" in options and "linked" not in options
    if "pwsurvey" in options and not (appends or ("complex" in options and not call.line.weight)):
        raise OptionError(
            "pwsurvey() has no effect here. It weights the households that appendsvy adds without linked, or the area "
            "effects under complex if the command has no other weight. Add one of those, or leave it out."
        )
    if appends and "pwsurvey" not in options:
        host.show("Each appended household has a weight of 1. To count its members, name their number in pwsurvey().")


def sim_eb(host: Host, call: Call, method: str) -> Outcome:
    options = call.options
    require_levels(options, "sim")
    _check_pwsurvey(host, call)
    run = simulate(
        host,
        call,
        specification(host, call, method, "robust"),
        method="eb" if "appendsvy" in options else "census_eb",
        bootstrap=options.whole_number("bsrep", 0, MOST_REPLICATES, 0),
        simulations=options.whole_number("mcrep", 1, MOST_REPLICATES, 1),
        exact="montecarlo" not in options,
        linked="linked" in options,
        benchmark=_benchmark(host, options),
    )
    return run.outcome(eb_layout(run.result))
