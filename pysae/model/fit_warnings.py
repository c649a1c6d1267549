"""What a fit tells the user before its numbers are trusted."""

import math

import numpy as np
from scipy.special import stdtrit

from pysae.arrays import Floats
from pysae.data.places import Coded
from pysae.errors import Notes, counted, listed
from pysae.model.design import Design
from pysae.model.first_stage import Solution
from pysae.model.least_squares import LeastSquares
from pysae.model.mixtures.fitting import ErrorFit
from pysae.model.mixtures.normal_mixture import chance_below
from pysae.model.mixtures.normality import LEAST_GAP, MARGIN, Normality
from pysae.model.mixtures.residuals import Residuals
from pysae.model.specification import Specification
from pysae.model.transforms import Transform

# Of the household error's size, for each standard deviation of the fitted value. Mixtures lose nothing below it.
_LEAST_TREND = 0.15
_MOST_FROM_THE_TAIL = 0.1  # of mean welfare, against what it is without that tail
_OUTLYING = 20  # times the median welfare of households with the same covariates
_LEVELS = np.arange(1, 20) / 20
_CONFIDENCE = 0.9987  # three standard errors, given many areas


def warn_of_dropped(design: Design, terms: LeastSquares, model: str, notes: Notes) -> None:
    if dropped := np.delete(np.array(design.names, dtype=object), terms.kept).tolist():
        notes.warn(
            f"Dropped from the {model} as constant or collinear with earlier terms in the survey: "
            f"{listed(dropped, most=50)}."
        )


def warn_of_many_cluster_terms(terms: Floats, clusters: Coded, notes: Notes) -> None:
    """The rule of thumb of Lange, Pape and Pütz: no more such terms than the root of the number of clusters."""
    a_row = np.empty(len(clusters.codes.values), np.int64)
    a_row[clusters.position] = np.arange(len(clusters.position))
    count = sum(np.array_equal(term, term[a_row[clusters.position]]) and np.ptp(term) > 0 for term in terms)
    if count**2 > len(a_row):
        notes.warn(
            f"The model has {counted(count, 'term')} that vary only between the survey's {len(a_row):,} values of "
            f"'{clusters.name}'. So many fit its noise, and the errors will be too small. "
            f"Keep to {math.isqrt(len(a_row))}."
        )


def warn_of_variances(solution: Solution, notes: Notes) -> None:
    components = solution.components
    if solution.maximum is not None:
        effects = {"area": components.area, "subarea": components.subarea}
        if at_zero := " and the ".join(name for name, variance in effects.items() if variance == 0):
            notes.warn(
                f"The likelihood is highest with a variance of 0 for the {at_zero} effect. The estimates then leave "
                "that out, and their errors may be too small."
            )
    elif components.unbounded_area <= 0:
        notes.warn(
            f"The variance of the area effect came out at {components.unbounded_area:.3g} and was set to 0. The "
            "estimates then rest on the covariates alone, and their errors will be too small."
        )
    if solution.remainder_too_small:
        notes.warn(
            "The area variance takes up so much of the OLS mean squared error that the rest cannot serve as the "
            f"survey's household variance. The estimate {components.household:.4g} was used instead."
        )


def warn_of_shapes(spec: Specification, solution: Solution, shapes: Normality, notes: Notes) -> None:
    if spec.errors.mixture is not None and (fit := solution.parameters.errors) and not fit.converged:
        notes.warn(
            f"The mixtures' fit did not converge in {counted(fit.iterations, 'step')}, so the estimates may be off. "
            "Use fewer components."
        )
    if spec.errors.is_normal and shapes.matters:
        found = [
            f"the {name} residuals have a skewness of {shape.skewness:.2f} and a kurtosis of {shape.kurtosis:.1f}"
            for name, shape in vars(shapes).items()
            if shape.matters
        ]
        remedy = "Try another transform, or one effect and" if spec.geography.subarea else "Fit with"
        notes.warn(
            f"The residuals are far enough from normal to bias poverty rates: {', and '.join(found)}, against 0 and 3. "
            f'{remedy} errors="mixture".'
        )


def warn_of_trend(residuals: Residuals, fitted: Floats, notes: Notes) -> None:
    """A mixture would take errors that grow with welfare for heavy tails, and give the poor those of the rich."""
    weights = residuals.areas.weights / residuals.areas.weights.sum()
    sizes = np.abs(residuals.values - residuals.areas.spread(residuals.shrinkage * residuals.means))
    sizes, fitted = sizes / (weights @ sizes) - 1, fitted - weights @ fitted
    if (spread := np.sqrt(weights @ fitted**2)) > 1e-9 * residuals.values.std():
        terms = weights * sizes * fitted / spread
        if abs(trend := terms.sum()) > max(_LEAST_TREND, MARGIN * np.linalg.norm(terms)):
            notes.warn(
                f"The household errors {'grow' if trend > 0 else 'shrink'} by {abs(trend):.0%} for each standard "
                'deviation of the fitted value, which a mixture cannot follow. Add alpha="yhat".'
            )


def _household_errors(fit: ErrorFit, residuals: Residuals) -> Floats:
    """The survey's ε, given the predicted area effects."""
    return (residuals.values - residuals.areas.spread(fit.posteriors.mean)) / residuals.sds


def _typical_welfare(errors: Floats, residuals: Residuals, fitted: Floats, transform: Transform) -> Floats:
    """What a household with the median fitted value would have with each of these ε."""
    welfare = np.median(fitted) + residuals.sds.mean() * errors
    transform.invert(welfare.reshape(-1))
    return np.minimum(welfare, transform.ceiling)


def warn_of_tail(solution: Solution, residuals: Residuals, fitted: Floats, transform: Transform, notes: Notes) -> None:
    """A component that is wide enough for outliers, even for low ones, can carry most of the mean of exp(ε)."""
    fit = solution.parameters.errors
    if fit is None or fit.household.count == 1:
        return
    own, normals = fit.household, np.linspace(-8, 12, 401)
    errors = own.means[:, None] + np.sqrt(own.variances)[:, None] * normals
    capped = np.minimum(errors, _household_errors(fit, residuals).max())
    welfare = _typical_welfare(np.array([errors, capped]), residuals, fitted, transform)
    whole, cut = welfare * np.outer(own.shares, np.exp(-(normals**2) / 2))
    if (whole - cut).sum() > _MOST_FROM_THE_TAIL * np.abs(cut).sum():
        notes.warn(
            "Mean welfare and inequality may be far too high: the mixture has a wide component, which gives some "
            "households far more than any error in the survey does. Poverty indicators are not affected. Check the "
            'lowest and highest welfare for outliers, or fit with errors="empirical".'
        )


def warn_of_outliers(
    solution: Solution, residuals: Residuals, fitted: Floats, transform: Transform, notes: Notes
) -> None:
    """Errors that follow the survey's give every area its share of the survey's outliers."""
    fit = solution.parameters.errors
    if fit is None or fit.household.count == 1:
        return
    welfare = np.abs(_typical_welfare(_household_errors(fit, residuals), residuals, fitted, transform))
    far, weights = welfare > _OUTLYING * np.median(welfare), residuals.household_weights
    if weights[far] @ welfare[far] > _MOST_FROM_THE_TAIL * (weights[~far] @ welfare[~far]):
        notes.warn(
            f"Mean welfare and inequality may be far too high: they rest on {counted(far.sum(), 'household')} of the "
            f"survey with over {_OUTLYING} times the welfare of similar ones, and every area is taken to have its "
            "share of those. Check the highest welfare for mistakes."
        )


def warn_of_gaps(solution: Solution, residuals: Residuals, notes: Notes) -> None:
    """Outliers can spread fixed components too thinly, or leave BIC with a single wide one."""
    fit, areas = solution.parameters.errors, residuals.areas
    if fit is None or areas.count < 2:
        return
    chances = chance_below(fit.area, fit.household, residuals.variances, residuals.values)
    weights = residuals.household_weights / residuals.effective_households
    by_area = np.array([areas.sum(weights * ((chances < level) - level)) for level in _LEVELS])
    gaps = by_area.sum(axis=1, keepdims=True)
    errors = np.linalg.norm(by_area - gaps * areas.sum(weights), axis=1)
    gaps, margin = np.abs(gaps[:, 0]), stdtrit(areas.count - 1, _CONFIDENCE)
    if (gaps > np.maximum(LEAST_GAP, margin * errors)).any():
        notes.warn(
            f"The fixed components misstate the residuals' distribution by up to {100 * gaps.max():.0f} percentage "
            "points, which can bias poverty rates. Check the lowest and highest welfare for outliers, or fit with "
            'errors="mixture".'
        )
