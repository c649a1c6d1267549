"""What a run tells the user about its areas, its lines and its estimates."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pysae.arrays import Floats, Indices
from pysae.data.census import Census
from pysae.data.columns import Columns
from pysae.errors import DataError, Notes, OptionError, counted, listed
from pysae.model.model import Model
from pysae.model.survey import Survey, stratum_title, taken
from pysae.model.transforms import OrderedQuantile
from pysae.predict.expectations import FEW_LINES
from pysae.predict.request import Request
from pysae.predict.scenarios import Evaluation
from pysae.predict.statistics import FunctionValue

MOST_HELD = 1 << 26  # values of simulated welfare
_SURVEY = "the survey's welfare"
_GAPS_NEED = "FGT1 and FGT2 are shares of the line, and need one above zero."
_WRONG_UNIT = "Check that the line is in welfare's unit, and that neither is a logarithm."


def _range(welfare: Floats, whose: str) -> str:
    return f"the range of {whose}, {welfare.min():g} to {welfare.max():g}"


def check_fixed_lines(request: Request, welfare: Floats, notes: Notes, whose: str = _SURVEY) -> None:
    if request.lines and not request.used_lines:
        notes.warn("The poverty lines are not used, since no indicator asked for takes one. Add 'fgt0' to use them.")
    lines = [line for line in request.used_lines if not isinstance(line, str)]
    if request.takes_gaps and lines and min(lines) <= 0:
        raise OptionError(f"A poverty line is {min(lines):g}. {_GAPS_NEED} Correct the line, or ask only for fgt0.")
    if outside := [line for line in lines if not welfare.min() <= line <= welfare.max()]:
        shown = listed(int(line) if line.is_integer() else line for line in outside)
        notes.warn(f"A poverty line is outside {_range(welfare, whose)}: {shown}. {_WRONG_UNIT}")


class RowChecks:
    """Is shown the census a chunk at a time. `welfare` is what its lines should lie among."""

    def __init__(self, request: Request, model: Model | None, welfare: Floats, whose: str = _SURVEY) -> None:
        self._request, self._model, self._welfare, self._whose = request, model, welfare, whose
        self._not_positive: Counter[str] = Counter()
        self._outside: Counter[str] = Counter()
        self._values: dict[str, set[float]] = {name: set() for name in request.line_columns}

    def __call__(self, covariates: Columns, lines: dict[str, Floats], strata: Indices) -> None:
        for name, line in lines.items():
            self._not_positive[name] += int((line <= 0).sum())
            self._outside[name] += int(((line < self._welfare.min()) | (line > self._welfare.max())).sum())
            if len(self._values[name]) <= FEW_LINES:
                self._values[name].update(pd.unique(line)[: FEW_LINES + 1].tolist())
        for stratum, fitted in enumerate(self._model._fits if self._model else []):
            if len(own := np.flatnonzero(strata == stratum)):
                rows = {
                    name: taken(column, own if len(own) < len(strata) else slice(None))
                    for name, column in covariates.items()
                }
                with Notes().about(stratum_title(fitted.survey.places, 0)):
                    fitted.predictor.check_census(rows, len(own))

    @property
    def varied_lines(self) -> list[str]:
        return [name for name, values in self._values.items() if len(values) > FEW_LINES]

    def report(self, notes: Notes) -> None:
        request = self._request
        for name, count in (+self._not_positive).items() if request.takes_gaps else ():
            raise DataError(
                f"The census's poverty line '{name}' is at or below zero in {counted(count, 'row')}. "
                f"{_GAPS_NEED} Correct those rows, or ask only for fgt0."
            )
        for name, count in (+self._outside).items():
            notes.warn(
                f"In {counted(count, 'row')} the census's poverty line '{name}' is outside "
                f"{_range(self._welfare, self._whose)}. {_WRONG_UNIT}"
            )
        is_piecewise = self._model and isinstance(self._model._fits[0].predictor.transform, OrderedQuantile)
        if is_piecewise and request.takes_gaps and self.varied_lines and request.exact and request.ell is None:
            raise OptionError(
                f"Under the ordered quantile transform, exact FGT1 and FGT2 take a line with at most {FEW_LINES} "
                f"values, and '{self.varied_lines[0]}' has more. Divide welfare by the line first, or use exact=False."
            )


def refuse_units_too_large(request: Request, census: Census, evaluations: Mapping[str, Evaluation]) -> None:
    """A user's function needs all of a unit's welfare at once, in every outcome."""
    having = [own for own in evaluations.values() if any(isinstance(key, FunctionValue) for key in own.slots)]
    most = MOST_HELD // sum(evaluation.outcomes for evaluation in having) if having else len(census)
    for units in census.layout.levels:
        held = census.layout.households[units.span].max() if units.holds_areas else len(census)
        if held > most:
            raise OptionError(
                f"An indicator that is a function needs the welfare of {counted(held, 'household')} at once at level "
                f"{units.level.name}, and with so many draws {most:,} can be held. Leave that level out, or use fewer "
                "replicates."
            )


def report_areas(survey: Survey, census: Census, request: Request, notes: Notes) -> None:
    """ELL needs no area in common. But where most are, those that are not may be a file that went missing."""
    theirs, own = survey.places.finest(), census.groups.place
    noun, keys = "subarea" if survey.geography.subarea else "area", census.match.survey.place_keys
    survey_only = np.unique(theirs.position[~np.isin(keys, census.sites.place_keys)])
    both = len(theirs.codes.values) - len(survey_only)
    notes.remark(
        f"{noun.capitalize()}s: {both:,} in both files, {len(own.codes.values) - both:,} in the census only, "
        f"{len(survey_only):,} in the survey only."
    )
    if len(survey_only) and (request.shares_areas or (both >= len(survey_only) and not request.survey_to_survey)):
        codes = listed(theirs.codes.named(survey_only))
        notes.warn(
            f"The census lacks {counted(len(survey_only), f'survey {noun}')}: {codes}. "
            "They help to fit the model, but get no estimate. Check that both files use the same codes."
        )
    elsewhere = np.isin(keys, census.sites.place_keys) & ~np.isin(
        census.match.survey.finest_keys, census.sites.finest_keys
    )
    if elsewhere.any() and request.shares_areas:
        notes.warn(
            f"The survey has households of '{survey.geography.by}' strata that the census lacks in the same {noun}: "
            f"{listed(theirs.codes.named(np.unique(theirs.position[elsewhere])))}. Check that both files code it alike."
        )


def report_undefined(census: Census, estimate: Floats, mse: Floats | None, notes: Notes) -> None:
    empty = census.population == 0
    undefined = ~np.isfinite(estimate if mse is None else np.hstack([estimate, mse])).all(axis=1) & ~empty
    for units in census.layout.levels:
        for flagged, problem in (
            (empty, "have only weights of zero, and so no estimate"),
            (undefined, "have an estimate or error that is not a finite number. Check their covariates and welfare"),
        ):
            if len(found := np.flatnonzero(flagged[units.span])):
                notes.warn(f"At level {units.level.name}, the units {listed(units.codes.named(found))} {problem}.")
