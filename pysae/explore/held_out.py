"""Transforms and error models, compared by how well they predict the poverty of households left out of the fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pysae.arrays import Floats, Indices, Mask
from pysae.errors import Notes, OptionError, PysaeError, listed
from pysae.explore.direct_figures import sorted_quantiles
from pysae.model.alpha import AlphaRegression
from pysae.model.areas import Areas
from pysae.model.error_choice import ErrorChoice
from pysae.model.first_stage import Parameters, first_stage
from pysae.model.fitted import Fitted
from pysae.model.least_squares import LeastSquares
from pysae.model.mixtures.normal_mixture import NormalMixture, chance_below
from pysae.model.model import Model
from pysae.model.nesting import Nesting
from pysae.model.shaped_stage import ShapedStage
from pysae.model.transform_choice import TransformChoice
from pysae.predict.request import DEFAULT_SEED
from pysae.predict.statistics import Line
from pysae.threads import serial_blas

FOLDS = 5
_TRANSFORMS = ("log", "log_shift", "box_cox", "ihs", "ordered_quantile", "none")
_ROUNDING = 1e-13
_USUAL_SHARES = [0.1, 0.25, 0.5]
_COLUMNS = ["transform", "errors", "line", "fitted", "observed", "predicted", "brier", "excess", "excess_se", "problem"]

Choice = tuple[TransformChoice, ErrorChoice]


def deal(fitted: Fitted) -> Indices:
    """Each household's fold. An area's households are dealt in turn, in an order that the file's does not change."""
    area = fitted.survey.places.area.position
    ranked = np.lexsort([fitted.residuals, fitted.welfare, area])
    shuffled = ranked[np.lexsort([np.random.default_rng(DEFAULT_SEED).random(len(area)), area])]
    return np.argsort(shuffled) % FOLDS


class Fold:
    """A stratum without its `held` households. Every parameter is estimated again, the transform's too."""

    def __init__(self, fitted: Fitted, held: Mask) -> None:
        survey, terms, kept = fitted.survey, fitted.terms, ~held
        self._fitted, self._held = fitted, held
        weights = survey.weights[kept] / survey.weights[kept].mean()
        ols = LeastSquares(terms[:, kept], weights, fitted.predictor.design.has_intercept)
        self._terms = terms[ols.kept][:, held] - ols.centre[:, None]
        self._area, sizes = _places(survey.places.area.position, held)
        starts = None
        if (subareas := fitted.stage.nesting.subareas) is not None:
            self._subarea, own = _places(subareas.spread(np.arange(subareas.count)), held)
            starts = np.cumsum(own) - own
        self._nesting = Nesting(ols, Areas(sizes, weights), starts)
        alpha = fitted.stage.alpha
        alpha = alpha and AlphaRegression(alpha.design, alpha.matrix[:, kept], weights, alpha.free)
        self._stage = first_stage(self._nesting, fitted.stage.method, alpha)

    def chances(self, choice: Choice, lines: Floats) -> Floats:
        """Line × held household: P(x·β + η + σ ε < T(z)), with η given the area's other households."""
        fitted, (how, errors) = self._fitted, choice
        transform, outcome = how.fit(fitted.welfare[~self._held], fitted.welfare_name, self._nesting)
        fit = (self._stage if errors.is_normal else ShapedStage(self._stage, errors)).solve(outcome).parameters
        means = fit.coef @ self._terms
        variances = np.full(len(means), fit.components.household * fit.census_scale)
        if fit.alpha is not None and (alpha := fitted.stage.alpha) is not None:
            scaled = fit.alpha.scaled(fit.census_scale)
            variances = scaled.variances(alpha.design, alpha.matrix[:, self._held], means[None])[0][0]
        room = np.array([transform.threshold(line) for line in lines]) - means
        if fit.errors is None:
            effect, variance = self._normal_effects(fit)
            return chance_below(NormalMixture(np.ones(1), effect[:, None], variance[:, None]), None, variances, room)
        seen = NormalMixture(*fit.errors.posteriors.rows()[:, self._area])
        chances = [chance_below(own, fit.errors.household, variances, room) for own in (seen, fit.errors.area)]
        return np.where(self._area >= 0, *chances)

    def _normal_effects(self, fit: Parameters) -> tuple[Floats, Floats]:
        mean = np.append(fit.effects.means, 0.0)[self._area]
        variance = np.append(fit.effects.variances, fit.components.area)[self._area]
        if fit.effects.subareas is None:
            return mean, variance
        unseen = (0.0, fit.components.subarea or 0.0, 1.0)
        means, variances, carry = (
            np.append(own, other)[self._subarea] for own, other in zip(fit.effects.subareas, unseen, strict=True)
        )
        return mean + means, carry**2 * variance + variances


def _places(group: Indices, held: Mask) -> tuple[Indices, Indices]:
    """Each held household's place among the groups that remain, or −1; and the sizes of those."""
    sizes = np.bincount(group[~held], minlength=group.max() + 1)
    return np.where(sizes > 0, np.cumsum(sizes > 0) - 1, -1)[group[held]], sizes[sizes > 0]


def _choices(fitted: Fitted) -> list[Choice]:
    spec = fitted.specification
    choices = [(spec.transform, spec.errors), (spec.transform, ErrorChoice())]
    choices += [(TransformChoice(name), ErrorChoice()) for name in _TRANSFORMS]
    choices += [(spec.transform, ErrorChoice.parse(name)) for name in ("mixture", "empirical")]
    return [choice for place, choice in enumerate(choices) if choice not in choices[:place]]


def _held_out_chances(model: Model, choices: list[Choice], lines: Floats) -> list[Floats | str]:
    """For each choice, line × household, or why it cannot be fitted."""
    found: list[Floats | str] = [np.empty(lines.shape) for _ in choices]
    for fitted, span in zip(model._fits, model._survey.spans, strict=True):
        folds = deal(fitted)
        for held in (folds == number for number in np.unique(folds)):
            with Notes().about("With a fifth of the households held out"):
                fold = Fold(fitted, held)
            rows = span.start + np.flatnonzero(held)
            for place, (choice, chances) in enumerate(zip(choices, found, strict=True)):
                if isinstance(chances, str):
                    continue
                try:
                    replace(fitted.specification, errors=choice[1])  # refuses what cannot go together
                    if choice[1].has_t:
                        raise OptionError("t errors are only drawn, by ELL, and cannot be scored. See the mixture.")
                    chances[:, rows] = fold.chances(choice, lines[:, rows])
                except PysaeError as error:
                    found[place] = str(error)
    return found


def compare_choices(model: Model, lines: Sequence[Line]) -> pd.DataFrame:
    """Brier's score is the weighted mean of (chance − poor)². `excess` is that over the first choice's, the model's own
    if it can be scored, and its error takes areas as independent.
    """
    survey, welfare, notes = model._survey, model._welfare, Notes()
    shares, order = survey.weights / survey.weights.sum(), np.argsort(welfare)
    lines = lines or list(dict.fromkeys(sorted_quantiles(welfare[order], shares[order], _USUAL_SHARES)[:-1].tolist()))
    use = "which was given as a poverty line"
    values = np.array([survey.numbers(z, use) if isinstance(z, str) else np.full(len(welfare), z) for z in lines])
    poor, choices = welfare < values, _choices(model._fits[0])
    if alike := [line for line, own in zip(lines, poor, strict=True) if own.all() or not own.any()]:
        notes.warn(f"Nobody or everybody in the survey is poor at {listed(alike)}. Check the poverty line's unit.")
    with serial_blas():
        found = _held_out_chances(model, choices, values)
    area, rows = survey.places.area.position, []
    count, first = area.max() + 1, next((own for own in found if not isinstance(own, str)), None)
    for index, line in enumerate(lines):
        for place, ((transform, errors), chances) in enumerate(zip(choices, found, strict=True)):
            name = transform.name + ("" if transform.parameter == "skewness" else f"={transform.parameter}")
            row = [name, str(errors), line, place == 0, shares @ poor[index]]
            if isinstance(chances, str) or first is None:
                rows.append([*row, *[np.nan] * 4, chances])
                continue
            losses = (chances[index] - poor[index]) ** 2
            excess = losses - (first[index] - poor[index]) ** 2
            excess[np.abs(excess) < _ROUNDING] = 0  # or the same model by another route could pass for a better one
            totals = np.bincount(area, shares * (excess - shares @ excess))
            se = np.sqrt(count / (count - 1) * totals @ totals)
            rows.append([*row, shares @ chances[index], shares @ losses, shares @ excess, se, ""])
    return pd.DataFrame(rows, columns=_COLUMNS)
