"""`pysae.estimate`."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pysae.arrays import Floats
from pysae.data import scratch
from pysae.data.census import read_census
from pysae.data.dump import CURRENT_WEIGHT, DumpContents, DumpWriter, writing_dump
from pysae.data.overlap import Linked
from pysae.data.sources import would_replace
from pysae.data.table import Source, Table
from pysae.errors import Notes, OptionError, counted
from pysae.model.model import Model
from pysae.model.survey import stratum_title
from pysae.model.transforms import OrderedQuantile
from pysae.predict import checks
from pysae.predict.aggregation import Aggregation
from pysae.predict.audit import report_audit
from pysae.predict.benchmark import Benchmark
from pysae.predict.benchmarking import Benchmarking, DirectEstimates
from pysae.predict.blocks import Job
from pysae.predict.census_eb import CensusEB
from pysae.predict.combinations import check_combination
from pysae.predict.distributions import Axis
from pysae.predict.ell import Ell
from pysae.predict.ell_options import ELL
from pysae.predict.needs import census_needs, dumped_columns
from pysae.predict.reduction import Reduction
from pysae.predict.request import DEFAULT_SEED, Request
from pysae.predict.result import Result
from pysae.predict.run import evaluate_census
from pysae.predict.scenarios import Scenarios
from pysae.predict.tabulate import sampled_households, tabulate
from pysae.progress import Progress, reporting
from pysae.threads import serial_blas

_Indicator = str | Callable[[Floats, Floats], float]


def estimate(
    model: Model,
    census: Source,
    *,
    poverty_lines: Iterable[float | str] | float | str | None = None,
    indicators: Iterable[_Indicator] | _Indicator = ("fgt0",),
    weights: str | None = None,
    levels: Iterable[int | str] | int | str = (0,),
    method: str | ELL = "census_eb",
    bootstrap: int | None = None,
    simulations: int = 100,
    exact: bool = True,
    seed: int = DEFAULT_SEED,
    household_id: str | None = None,
    linked: bool = False,
    benchmark: Benchmark | None = None,
    current_households: "Source | pd.Series | Mapping[Any, float] | None" = None,
    survey_to_survey: bool = False,
    dump: str | os.PathLike[str] | None = None,
    dump_columns: Iterable[str] | str | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    temp_dir: str | os.PathLike[str] | None = None,
    progress: Progress | bool | None = None,
) -> Result:
    """Predict poverty and inequality, with their errors, for every area of a census.

    Args:
        model: From `pysae.fit`.
        census: A DataFrame, or the path of a file (Stata, CSV, Parquet, SPSS, SAS, dBASE or Excel), or of several.
        poverty_lines: Numbers in the unit of welfare, or names of census columns.
        indicators: Of "fgt0", "fgt1", "fgt2", "poor" (a count), "mean", "gini", "median", "qsr"; "p10", "ge0.5",
            "ge0_between", "atkinson1" and their kin; or functions of a unit's (welfare, weights).
        weights: The column of census weights, usually household size.
        levels: A number k drops the last k digits of the area code (0: the area itself); a census column; "all".
        method: "census_eb", "eb", "ell", "cb_eb", `pysae.ELL(...)`, or "aggregation".
        bootstrap: Replicates for the mean squared error of Census EB and EB. The default is 200; 0 for none.
        simulations: Draws for the indicators that are simulated, and for a dump. The replicates of ELL and CB-EB.
        exact: False simulates poverty and the mean as well, instead of taking their exact expectations.
        seed: The same seed gives the same table.
        household_id: The column that identifies a household within its area. With it, the order of the census's rows
            does not change the random draws.
        linked: Whether the survey's households are those of the census with the same `household_id`.
        benchmark: `pysae.Benchmark(...)`, which adds rows named "fgt0_benchmarked" and so on.
        current_households: Today's number of households in the clusters where it is known, by the column that its
            index names. Their weights are scaled to it, and the others' by their average growth.
        survey_to_survey: The target is another survey, which need not have this one's areas.
        dump: A Parquet file for the simulated welfare of every household.
        dump_columns: More census columns to go into it.
        threads: The default is all cores. With an executor, the number of its workers, if it does not tell.
        executor: Any `concurrent.futures` executor, Dask's included, to evaluate the census on.
        temp_dir: The folder for a large census's temporary files. An executor's workers must see it too.
        progress: True or False for a bar on standard error, or a function (stage, done, total). By default there is a
            bar on a terminal.
    """
    if not isinstance(model, Model):
        raise OptionError(f"The first argument is of type {type(model).__name__}. Give the model from pysae.fit.")
    request = Request.parse(
        poverty_lines=poverty_lines,
        indicators=indicators,
        levels=levels,
        weights=weights,
        simulations=simulations,
        threads=threads,
        executor=executor,
        temp_dir=temp_dir,
        method=method,
        bootstrap=bootstrap,
        exact=exact,
        seed=seed,
        household_id=household_id,
        linked=linked,
        benchmark=benchmark,
        current_households=current_households,
        survey_to_survey=survey_to_survey,
        dump=dump,
        dump_columns=dump_columns,
    )
    with reporting(progress) as report:
        return estimate_request(model, census, request, report)


def estimate_request(model: Model, source: Source, request: Request, progress: Progress) -> Result:
    notes, plan, axis = Notes(), request.benchmark, Axis.of(model._welfare)
    check_combination(model, request, notes)
    checks.check_fixed_lines(request, model._welfare, notes)
    for fitted in model._fits:
        fitted.predictor.refuse_terms_across_rows(fitted.survey.columns, len(fitted.welfare))
        if len(model._fits) > 1 and isinstance(fitted.predictor.transform, OrderedQuantile):
            with notes.about(stratum_title(fitted.survey.places, 0)):  # its welfare never leaves its own range
                checks.check_fixed_lines(request, fitted.welfare, notes)
    needs = census_needs(model, request, notes)
    direct = DirectEstimates(model, plan) if plan and plan.targets is None else None
    aggregation = Aggregation(model, request) if request.method == "aggregation" else None

    table, rows = Table.open(source, "census"), checks.RowChecks(request, model, model._welfare)
    joined = [keyed.table for keyed in needs.keyed_tables]
    if isinstance(needs.overlap, Linked):
        needs = replace(needs, overlap=needs.overlap.in_codes_of(table, notes))
    with serial_blas(), scratch.kept_in(request.temp_dir), _dump_writer(model, request, table, joined, axis) as dump:
        census = read_census(table, needs, rows, notes, progress)
        rows.report(notes)
        checks.report_areas(model._survey, census, request, notes)
        sampled, households = sampled_households(model._survey, census, notes), counted(len(census), "household")
        if aggregation is not None:
            title, columns = f"The aggregation estimator for {households}", aggregation.columns(census, notes)
        else:
            estimator = (Ell if request.ell else CensusEB)(model, request, census.match, notes, progress)
            checks.refuse_units_too_large(request, census, estimator.evaluations)
            benchmarking = None
            if plan is not None and isinstance(estimator, CensusEB):
                benchmarking = Benchmarking(plan, direct, model, estimator.replicates, census, notes)
            fits = [Scenarios.of([fitted.solution.parameters]) for fitted in model._fits]
            job = Job([own.predictor for own in model._fits], fits, estimator.evaluations, axis, rows.varied_lines)
            reduction = evaluate_census(job, estimator, request, census, benchmarking, dump, progress)
            title, columns = f"{estimator.name} for {households}, with {estimator.errors}", reduction.columns
            _report_rules(model, request, reduction, notes)
            checks.report_undefined(
                census, columns["estimate"], columns["mse"] if estimator.has_errors else None, notes
            )
    least_welfare = min(fitted.predictor.transform.floor for fitted in model._fits)
    figures = tabulate(census, request.indicators, columns, least_welfare, sampled)
    texts = notes.after(*(own.notes for own in (table, *joined)), *([plan.notes] if plan else []))
    return Result(figures, replace(request, executor=None), title, texts, model, table.origin)


def _report_rules(model: Model, request: Request, reduction: Reduction, notes: Notes) -> None:
    for stratum, fitted in enumerate(model._fits):
        with notes.about(stratum_title(model._survey.places, stratum)):
            tallies = [tally for own, tally in reduction.tallies if own == stratum]
            report_audit(tallies, fitted.predictor.transform, request.indicators, request.dump is not None, notes)


def _dump_writer(
    model: Model, request: Request, census: Table, joined: list[Table], axis: Axis
) -> AbstractContextManager[DumpWriter | None]:
    if request.dump is None:
        return nullcontext()
    inputs = [(table.role, path) for table in (model._survey.table, census, *joined) for path in table.paths]
    for role, path in [*inputs, ("targets", request.benchmark and request.benchmark.target_file)]:
        if isinstance(path, Path) and would_replace(request.dump, path):
            raise OptionError(f"The dump would replace the {role} file '{path}'. Choose another name.")
    geography, columns = model._survey.geography, dumped_columns(model._survey, request)
    area, subarea = (geography.area, geography.subarea) if isinstance(geography.area, str) else (geography.finest, None)
    contents = DumpContents.planned(
        request.simulations,
        columns,
        area=area,
        subarea=subarea,
        weights=request.weights if request.current_households is None else CURRENT_WEIGHT,
        lines=[line for line in request.lines if isinstance(line, str)],
        added=request.dump_columns,
        axis=list(astuple(axis)),
    )
    return writing_dump(request.dump, contents, {name: census.labels(name) for name in columns})
