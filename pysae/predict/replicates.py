"""The bootstrap's surveys: drawn from the fit on the survey's own covariates, and fitted again."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from pysae.arrays import Floats, Keys
from pysae.data.sites import Sites
from pysae.errors import DataError, Notes
from pysae.kernels.random import household_keys
from pysae.model.first_stage import Parameters
from pysae.model.fitted import Fitted
from pysae.predict.draws import Purpose, Stream
from pysae.predict.error_draws import draw_effects, draw_errors
from pysae.predict.request import Request
from pysae.predict.scenarios import Scenarios
from pysae.threads import THREAD_NAME

_SURVEYS_AT_A_TIME = 8


@dataclass(frozen=True)
class Replicates:
    refits: list[Parameters]
    welfare: Floats | None  # replicate × survey household, if it was asked for


def _survey_keys(fitted: Fitted, sites: Sites) -> Keys:
    """A survey household goes by its rank in its area, so that the order of the survey's rows changes nothing."""
    survey, areas = fitted.survey, fitted.stage.nesting.areas
    covariates = [getattr(survey.columns[name], "codes", survey.columns[name]) for name in fitted.predictor.variables]
    order = np.lexsort([sites.finest_keys, *covariates, survey.weights, fitted.welfare, sites.area])
    rank = np.empty(len(order), dtype=np.uint64)
    rank[order] = np.arange(len(order)) - areas.spread(areas.starts)
    return household_keys(sites.area_keys, rank)


def _outcomes(fitted: Fitted, sites: Sites, seed: int, count: int) -> Iterator[Floats]:
    """Some surveys at a time. Each has the random effects of its replicate's census, and its own household errors."""
    nesting, solution = fitted.stage.nesting, fitted.solution
    groups, world = nesting.subareas or nesting.areas, Scenarios.of([solution.parameters], given_the_survey=False)
    predicted, keys = solution.theta @ nesting.ols.basis, _survey_keys(fitted, sites)
    sites, starts = sites.take(groups.starts), np.append(groups.starts, len(keys))
    for first in range(0, count, _SURVEYS_AT_A_TIME):
        draws = range(first, min(first + _SURVEYS_AT_A_TIME, count))
        scenario = np.zeros(len(draws), np.int64)
        effects = draw_effects(world, scenario, Stream(seed, Purpose.TRUTH), draws, sites)
        errors = draw_errors(world, scenario, Stream(seed, Purpose.SURVEY), draws, keys, sites.area_keys, starts)
        yield predicted + groups.spread(effects) + errors * np.sqrt(solution.variances)


def bootstrap_surveys(
    fitted: Fitted, sites: Sites, request: Request, keep_welfare: bool, notes: Notes, advance: Callable[[], None]
) -> Replicates:
    """Everything but the transform is fitted again."""
    refits: list[Parameters] = []
    welfare, mixture = [], fitted.specification.errors.mixture

    def refit(outcome: Floats) -> Parameters:
        parameters = fitted.stage.solve(outcome, fitted.solution).parameters
        return replace(parameters, errors=parameters.errors and replace(parameters.errors, pool=None))

    with ThreadPoolExecutor(request.threads, thread_name_prefix=THREAD_NAME) as pool:
        for outcomes in _outcomes(fitted, sites, request.seed, request.bootstrap):
            try:
                # Only a mixture's refit spends its time in kernels, where threads gain something.
                for parameters in pool.map(refit, outcomes) if mixture else map(refit, outcomes):
                    refits.append(parameters)
                    advance()
            except DataError as error:
                raise DataError(f"Bootstrap replicate {len(refits) + 1} cannot be fitted. {error}") from error
            if keep_welfare:
                fitted.predictor.transform.invert(outcomes.reshape(-1))
                welfare.append(np.minimum(outcomes, fitted.predictor.transform.ceiling))
    report_variances_at_zero(refits, notes)
    if mixture and (unsettled := sum(not own.errors.converged for own in refits if own.errors)):
        notes.warn(f"The mixtures' fit did not converge in {unsettled:,} of {len(refits):,} bootstrap replicates.")
    return Replicates(refits, np.vstack(welfare) if keep_welfare else None)


def report_variances_at_zero(refits: list[Parameters], notes: Notes) -> None:
    for effect in ("area", "subarea"):
        if at_zero := sum(getattr(refit.components, effect) == 0 for refit in refits):
            notes.remark(f"The {effect} variance was set to 0 in {at_zero:,} of {len(refits):,} bootstrap replicates.")
