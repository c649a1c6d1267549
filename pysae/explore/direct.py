"""`pysae.direct`: the survey's own estimates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pysae.arrays import Floats, Indices
from pysae.data.columns import Columns, as_numbers, as_weights
from pysae.data.completeness import check_precision, complete_rows
from pysae.data.levels import Level, warn_of_encoded_digits
from pysae.data.places import Coded, Geography
from pysae.data.table import Source, Table
from pysae.errors import DataError, Notes, OptionError, column_name, counted, listed
from pysae.explore.direct_figures import DirectFigures
from pysae.explore.sampling import Domains, SamplingDesign
from pysae.model.design import Terms
from pysae.model.formula import parse_model
from pysae.model.formula_design import FormulaTerms
from pysae.model.model import Model
from pysae.model.summary import NORMAL_975
from pysae.predict.indicators import Atkinson, Entropy, EntropyPart
from pysae.predict.request import Request
from pysae.predict.result import Result
from pysae.predict.statistics import Line


def direct(
    welfare: str,
    survey: Source,
    *,
    area: str,
    weights: str | None = None,
    poverty_lines: Any = None,
    indicators: Any = ("fgt0",),
    levels: Any = (0,),
    psu: str | None = None,
    strata: str | None = None,
) -> Result:
    """Estimate from the survey alone, with errors that follow its design.

    Args:
        welfare: A column, or the left side of a formula, such as `exp(lny)`.
        survey: A DataFrame, or the path of a file.
        area: The column of areas.
        weights: The column of survey weights. Weight times household size makes the indicators count people.
        poverty_lines: Numbers, or names of the survey's columns.
        indicators: As in `estimate`.
        levels: As in `estimate`, with the survey's columns.
        psu: The column of primary sampling units. Without it, households are taken as drawn one by one.
        strata: The column of sampling strata.
    """
    request = direct_request(poverty_lines, indicators, levels, weights)
    geography, table = Geography(column_name("area", area)), Table.open(survey, "survey")
    is_column = column_name("welfare", welfare) in table.names or not set(welfare) & set("(`{+-*/")
    if "~" in welfare and welfare not in table.names:
        raise OptionError(f"Direct estimates take no model, and '{welfare}' is one. Give only its left side.")
    terms = welfare if is_column else FormulaTerms(parse_model(f"{welfare} ~ 1")[0])
    arguments = {"welfare": welfare, "area": area, "psu": psu, "strata": strata}
    return replace(direct_of_table(table, terms, geography, request, psu, strata), _sampling=arguments)


def direct_of_model(
    model: Model,
    poverty_lines: Any = None,
    indicators: Any = ("fgt0",),
    levels: Any = (0,),
    *,
    weights: str | None = None,
    psu: str | None = None,
    strata: str | None = None,
    psu_within_areas: bool = False,
) -> Result:
    """Of the model's welfare, in all of its survey: also the rows that the fit left out. `weights` default to its."""
    spec = model._fits[0].specification
    request = direct_request(poverty_lines, indicators, levels, weights or spec.weights)
    geography = replace(spec.geography, by=None)
    return direct_of_table(model._survey.table, spec.welfare, geography, request, psu, strata, psu_within_areas)


def direct_request(poverty_lines: object, indicators: object, levels: object, weights: object) -> Request:
    asked = {"poverty_lines": poverty_lines, "indicators": indicators, "levels": levels, "weights": weights}
    return replace(Request.parse(**asked, simulations=1, threads=1, method="census_eb", bootstrap=0), method="direct")


def direct_of_table(
    table: Table,
    welfare: Terms | str,
    geography: Geography,
    request: Request,
    psu: str | None,
    strata: str | None,
    psu_within_areas: bool = False,
) -> Result:
    """`welfare` is a design with one term, or a column's name."""
    notes = Notes()
    sample = _read(table, welfare, geography, request, psu, strata, psu_within_areas, notes)
    _check_welfare(sample, request, notes)
    if psu is None:
        notes.remark("No PSU was named. If the survey drew clusters of households, the direct errors are too small.")
    frame = pd.concat([_tabulate(level, sample, request, notes) for level in request.levels], ignore_index=True)
    frame["area"] = frame["area"].infer_objects() if len(set(map(type, frame["area"]))) == 1 else frame["area"]
    frame = frame if frame["area_name"].notna().any() else frame.drop(columns="area_name")
    design = sample.design
    title = f"Direct estimates: {counted(len(sample.welfare), 'household')} in {counted(len(design.stratum), 'PSU')}"
    title += f" and {len(design.sizes):,} strata" if strata else ""
    return Result(frame, request, title, notes.after(table.notes), _origin=table.origin)


@dataclass(frozen=True)
class _Sample:
    welfare: Floats
    lines: Mapping[Line, Floats]
    design: SamplingDesign
    units: Mapping[Level, Coded]  # the position is −1 where a level's column is missing


def _read(
    table: Table,
    welfare: Terms | str,
    geography: Geography,
    request: Request,
    psu: str | None,
    strata: str | None,
    psu_within_areas: bool,
    notes: Notes,
) -> _Sample:
    given = {"psu": psu, "strata": strata}
    roles = {column_name(role, name): role for role, name in given.items() if name is not None} | geography.roles
    variables = [welfare] if isinstance(welfare, str) else welfare.variables(table.names)
    uses = {name: f"which was given as the {role}" for name, role in roles.items()}
    uses |= dict.fromkeys(variables, "which was given as welfare")
    uses |= dict.fromkeys(request.line_columns, "which was given as a poverty line")
    uses |= {request.weights: "which was given as its weight"} if request.weights else {}
    levels = [*request.levels, *request.groupings]
    named = {level.column: "which was given as a level" for level in levels if level.column}
    table.require(named | uses)
    columns = table.read([*(named | uses)], [*roles, *named])
    for name in {*roles, *named}:
        check_precision(columns[name], name, "survey", notes)
    rows = np.flatnonzero(complete_rows({name: columns[name] for name in uses}, "survey", notes))
    weights: Floats = np.ones(len(rows))
    if request.weights is not None:
        weights = as_weights(columns[request.weights][rows], request.weights, "survey")
        if not weights.all():
            notes.warn(f"Left out {counted((weights == 0).sum(), 'survey row')} with a weight of zero.")
            rows, weights = rows[weights > 0], weights[weights > 0]
    elif any(indicator.name == "poor" for indicator in request.indicators):
        notes.warn("Without weights, 'poor' counts the survey's own households. Give the weights to count everybody.")
    columns = {name: column[rows] for name, column in columns.items()}

    def coded(name: str | None) -> Coded | None:
        return None if name is None else Coded.of(name, columns[name], table)

    places, psus = geography.locate(columns, table), coded(psu)
    if psus is not None and psu_within_areas:
        psus = replace(psus, position=places.area.position * len(psus.codes.values) + psus.position)
    design, finest = SamplingDesign(weights, psus, coded(strata), notes), places.finest()
    # A PSU may hold whole areas, and a few may straddle a border.
    parts = len(np.unique(design.psu * len(places.area.codes.values) + places.area.position))
    if parts >= 1.5 * max(len(design.stratum), len(places.area.codes.values)):
        notes.warn(
            f"The codes of '{psu}' recur in several areas, and each is taken as one PSU. If they count PSUs within "
            "each area, the errors are wrong: give every PSU a code of its own."
        )
    lines = {
        line: as_numbers(columns[line], line, "survey", "a line") if isinstance(line, str) else np.full(len(rows), line)
        for line in request.used_lines
    }
    warn_of_encoded_digits(levels, finest.name, finest.codes, "survey", notes)
    return _Sample(
        _welfare(
            welfare, {name: as_numbers(columns[name], name, "survey", "welfare") for name in variables}, len(rows)
        ),
        lines,
        design,
        {level: coded(level.column) or _grouped(level, finest) for level in levels},
    )


def _welfare(welfare: Terms | str, columns: Columns, rows: int) -> Floats:
    matrix = np.array([columns[welfare]]) if isinstance(welfare, str) else welfare.design(columns, rows)[1]
    if len(matrix) != 1:
        raise OptionError(f"Welfare has {len(matrix)} columns. Give one measure of welfare.")
    return matrix[0]


def _grouped(level: Level, areas: Coded) -> Coded:
    position, codes = level.group_areas(areas.codes)
    return Coded(level.name, position[areas.position], codes)


def _check_welfare(sample: _Sample, request: Request, notes: Notes) -> None:
    y = sample.welfare
    if request.lines and not request.used_lines:
        notes.warn("The poverty lines are not used, since no indicator asked for takes one. Add 'fgt0' to use them.")
    for line, values in sample.lines.items():
        if request.takes_gaps and values.min() <= 0:
            raise (DataError if isinstance(line, str) else OptionError)(
                f"The poverty line {listed([line])} is not above zero, and FGT1 and FGT2 are shares of it. Correct the "
                "line, or ask only for fgt0."
            )
        if values.min() < y.min() or values.max() > y.max():
            notes.warn(
                f"The poverty line {listed([line])} is outside the range of the survey's welfare, {y.min():g} to "
                f"{y.max():g}. Check that the line is in welfare's unit, and that neither is a logarithm."
            )
    if (y <= 0).any() and any(isinstance(own, Entropy | Atkinson | EntropyPart) for own in request.indicators):
        notes.warn(f"GE and Atkinson leave out {counted((y <= 0).sum(), 'household')} whose welfare is not positive.")


def _groups(indicator: object, sample: _Sample, rows: Indices) -> Indices | None:
    if not isinstance(indicator, EntropyPart):
        return None
    groups = sample.units[indicator.level].position[rows]
    if missing := (groups < 0).sum():
        raise DataError(
            f"The survey's '{indicator.level.name}' is missing in {counted(missing, 'row')}, so '{indicator.name}' is "
            "undefined. Fill it in, or drop those rows."
        )
    return groups


def _tabulate(level: Level, sample: _Sample, request: Request, notes: Notes) -> pd.DataFrame:
    units, indicators = sample.units[level], request.indicators
    rows = np.flatnonzero(units.position >= 0)
    if not len(rows):
        raise DataError(f"The survey's level '{level.name}' is missing in every row. Name another column.")
    if missing := len(units.position) - len(rows):
        notes.warn(f"Left out of the level '{level.name}' {counted(missing, 'survey row')} in which it is missing.")
    domains = Domains(sample.design, rows, units.position[rows])
    figures = DirectFigures(domains, sample.welfare[rows], {line: own[rows] for line, own in sample.lines.items()})
    estimate, mse = np.transpose([figures.of(own, _groups(own, sample, rows)) for own in indicators], (1, 2, 0))
    estimate[~np.isfinite(estimate)] = np.nan
    # One PSU shows no variation, and the formula's 0 would pass for certainty.
    mse[~np.isfinite(mse) | np.isnan(estimate) | (domains.psus == 1)[:, None]] = np.nan
    se = np.sqrt(mse)
    certain = (se <= 1e-12 * np.abs(estimate)) & [not isinstance(own, EntropyPart) for own in indicators]
    problems = {
        "lie in a single PSU, and so have no error": domains.psus == 1,
        "have too few or unsuitable households for some estimate or error": np.isnan(se).any(1) & (domains.psus > 1),
        "have an error of zero, as when nobody sampled is poor, which does not mean certainty": certain.any(1),
    }
    for problem, flagged in problems.items():
        if len(found := np.flatnonzero(flagged)):
            notes.warn(f"At level {level.name}, the direct estimates of {listed(units.codes.named(found))} {problem}.")

    lower, upper = estimate - NORMAL_975 * se, estimate + NORMAL_975 * se
    least = 0.0 if sample.welfare.min() >= 0 else -np.inf
    for column, indicator in enumerate(indicators):
        # The population is itself an estimate, and so no bound on the number of poor.
        bounds = indicator.bounds(least, np.full(domains.count, np.inf))
        for values in (estimate, lower, upper):
            values[:, column] = np.clip(values[:, column], *bounds)
    cv = se / np.where(estimate != 0, np.abs(estimate), np.nan)

    def by_unit(values: Any) -> Any:
        return np.repeat(values, len(indicators))

    lines = [np.nan if own.line is None else own.line for own in indicators]
    households = by_unit(np.bincount(domains.unit))
    both = {"estimate": estimate, "mse": mse, "se": se, "cv": cv, "lower": lower, "upper": upper}
    return pd.DataFrame(
        {
            "level": level.name,
            "area": pd.Series(by_unit(np.array(units.codes.values, dtype=object)), dtype=object),
            "area_name": by_unit(np.array([*map(units.codes.label, units.codes.values)], dtype=object)),
            "indicator": [own.name for own in indicators] * domains.count,
            "line": lines * domains.count,
            **{name: values.ravel() for name, values in both.items()},
            "households": households,
            "population": by_unit(figures.population),
            "sampled": households,
        }
    )
