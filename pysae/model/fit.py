"""`pysae.fit`."""

import numpy as np

from pysae.arrays import Floats
from pysae.data.columns import as_numbers
from pysae.data.keyed import AreaData, KeyedTable
from pysae.data.places import Geography
from pysae.data.table import Source, Table
from pysae.errors import (
    DataError,
    MissingColumnError,
    Notes,
    OptionError,
    column_name,
    counted,
    listed,
    one_of,
    whole_number,
)
from pysae.model.alpha import AlphaDesign, AlphaFit, AlphaRegression
from pysae.model.areas import Areas
from pysae.model.design import Design, Terms
from pysae.model.error_choice import ErrorChoice
from pysae.model.first_stage import METHODS, first_stage
from pysae.model.fit_warnings import (
    warn_of_dropped,
    warn_of_gaps,
    warn_of_many_cluster_terms,
    warn_of_outliers,
    warn_of_shapes,
    warn_of_tail,
    warn_of_trend,
    warn_of_variances,
)
from pysae.model.fitted import Fitted, Predictor
from pysae.model.formula import parse_alpha, parse_model
from pysae.model.formula_design import FormulaTerms
from pysae.model.least_squares import COVARIANCES, LeastSquares
from pysae.model.limits import refuse_more_terms_than_rows
from pysae.model.mixtures.choice import Mixture
from pysae.model.mixtures.normality import normality
from pysae.model.model import Model
from pysae.model.nesting import Nesting
from pysae.model.regression import Coefficients, Goodness, named, regress
from pysae.model.shaped_stage import ShapedStage, residuals_of
from pysae.model.specification import ALPHA_BOUNDS, Specification
from pysae.model.survey import Survey, read_survey, stratum_title
from pysae.model.transform_choice import TransformChoice
from pysae.threads import serial_blas


def fit(
    formula: str,
    survey: Source,
    *,
    area: str,
    weights: str | None = None,
    method: str | None = None,
    transform: str | tuple[str, float | str] = "log",
    alpha: str | None = None,
    alpha_bounds: str = "fixed",
    errors: str | Mixture | tuple[str | Mixture, str | Mixture] = "normal",
    subarea: str | None = None,
    by: str | None = None,
    area_data: "Source | None" = None,
    vce: str | None = None,
    min_area_size: int | None = None,
) -> Model:
    """Fit the nested error model T(y_ch) = x_ch·β + η_c + e_ch on a household survey.

    Args:
        formula: `welfare ~ covariates` in formulaic's language. Welfare is in the unit of the poverty line, so write
            `exp(lny)` for a logged column. A numeric column is a number unless it stands in `C(...)`.
        survey: A DataFrame, or the path of a file (Stata, CSV, Parquet, SPSS, SAS, dBASE or Excel), or of several.
        area: The column at which the random effect sits: numbers or text.
        weights: The column of survey weights. Under "reml" and "ml" they enter only the area effects.
        method: How the variances are estimated: "h3" (Henderson III), "ell", "reml" or "ml". The default is "h3",
            or with a subarea, "reml".
        transform: T: "none", "log", "log_shift", "box_cox", "box_cox_log", "ihs" or "ordered_quantile". A parameter
            is the one that leaves no skewness. A pair fixes it, as in ("log_shift", 3500), or chooses it by
            "weighted" skewness or by "reml" likelihood.
        alpha: The right side of the heteroskedasticity model, in which `yhat` is the fitted value.
        alpha_bounds: "free" estimates the bounds of that model's variance function too.
        errors: "normal", "mixture" or `pysae.Mixture(...)`, "empirical" (resampled), or for ELL "t"; or a pair of them
            for areas and households.
        subarea: The column of a second random effect, nested in the area.
        by: The column of strata, each of which gets a model of its own.
        area_data: A table of covariates with a row for each cluster or area, such as `pysae.cluster_means` makes. It
            is joined to the survey and the census on the column that its index names.
        vce: The covariance of the OLS and alpha steps: "none", "robust", "cluster" or "ell". The default is "robust",
            or with area data, "cluster", under which ELL draws β from a cluster-robust covariance too.
        min_area_size: Survey areas with fewer households are left out of the fit. The default is 3 for "h3" and
            "ell", and otherwise 1.
    """
    welfare, terms = parse_model(formula)
    optional = {"weights": weights, "subarea": subarea, "by": by}
    weights, subarea, by = (None if name is None else column_name(what, name) for what, name in optional.items())
    geography = Geography(column_name("area", area), subarea, by)
    specification = Specification(
        formula=formula,
        welfare=FormulaTerms(welfare),
        terms=FormulaTerms(terms),
        alpha=None if alpha is None else FormulaTerms(parse_alpha(alpha)),
        geography=geography,
        weights=weights,
        method=("reml" if subarea else "h3") if method is None else one_of("method", method, METHODS),
        transform=TransformChoice.parse(transform),
        vce=("robust" if area_data is None else "cluster") if vce is None else one_of("vce", vce, COVARIANCES),
        min_area_size=None if min_area_size is None else whole_number("min_area_size", min_area_size, 1, 10**9),
        alpha_bounds=one_of("alpha_bounds", alpha_bounds, ALPHA_BOUNDS),
        errors=ErrorChoice.parse(errors),
        area_data=None if area_data is None else open_area_data(area_data, geography),
    )
    return fit_specification(specification, Table.open(survey, "survey"))


def open_area_data(source: Source, geography: Geography) -> KeyedTable:
    return KeyedTable.open(source, "area data", [geography.finest, str(geography.area)])


def fit_specification(spec: Specification, table: Table) -> Model:
    notes, names = Notes(), [*table.names, *(spec.area_data.columns if spec.area_data else [])]
    uses = {name: "which the formula uses" for side in (spec.welfare, spec.terms) for name in side.variables(names)}
    if spec.alpha is not None:
        for name in spec.alpha.variables(names):
            if name != spec.alpha.fitted:
                uses.setdefault(name, "which the alpha model uses")
    if spec.area_data is not None and (absent := [name for name in uses if name not in names]):
        raise MissingColumnError(
            f"Neither the survey nor the area data has {listed(absent)}, {uses[absent[0]]}. Check the spelling: the "
            f"area data has {listed(spec.area_data.columns, 20)}."
        )
    area_data = None if spec.area_data is None else AreaData.of(spec.area_data, uses, table)
    survey = read_survey(table, uses, spec.geography, spec.weights, spec.least_area_size, area_data, notes)
    fits = []
    for stratum, span in enumerate(survey.spans):
        with serial_blas(), notes.about(stratum_title(survey.places, stratum)):
            fits.append(_fit_stratum(spec, survey.part(span), notes))
    read = [table.notes, *([spec.area_data.table.notes] if spec.area_data else [])]
    return Model(survey, tuple(fits), notes.after(*read))


def _fit_stratum(spec: Specification, survey: Survey, notes: Notes) -> Fitted:
    earlier_notes = len(notes.texts)
    welfare_name, welfare = _welfare(spec.welfare, survey)
    design, ols = _covariates(spec.terms, survey, notes)
    areas = Areas(survey.sizes, survey.weights)
    nesting = Nesting(ols, areas, survey.subarea_starts)
    transform, outcome = spec.transform.fit(welfare, welfare_name, nesting)
    if transform.name == "log" and welfare_name.startswith(("log(", "np.log(")):
        notes.warn(f"The transform takes the logarithm of '{welfare_name}' again. Put welfare itself on the left.")
    alpha_design, alpha_regression = None, None
    if spec.alpha is not None:
        alpha_design, matrix = AlphaDesign.of_survey(spec.alpha, survey.columns, outcome - ols.solve(outcome)[1])
        alpha_regression = AlphaRegression(alpha_design, matrix, survey.weights, spec.alpha_bounds == "free")

    stage = first_stage(nesting, spec.method, alpha_regression)
    if not (spec.errors.is_normal or spec.errors.has_t):
        stage = ShapedStage(stage, spec.errors)
    solution = stage.solve(outcome)
    residuals = residuals_of(nesting, outcome, solution)
    fitted_values = outcome - residuals.values
    shapes = normality(residuals)
    warn_of_variances(solution, notes)
    warn_of_shapes(spec, solution, shapes, notes)
    warn_of_outliers(solution, residuals, fitted_values, transform, notes)
    if spec.errors.mixture is not None:
        warn_of_tail(solution, residuals, fitted_values, transform, notes)
        if spec.errors.mixture.fixed:
            warn_of_gaps(solution, residuals, notes)
        if spec.alpha is None:
            warn_of_trend(residuals, fitted_values, notes)
    ols_table, ols_goodness = regress(design.names, ols, outcome, spec.vce, areas)
    alpha_table, alpha_goodness = None, None
    if alpha_design is not None and solution.alpha is not None:
        alpha_table, alpha_goodness = _alpha_table(alpha_design, solution.alpha, spec.vce, areas, notes)
    return Fitted(
        specification=spec,
        welfare_name=welfare_name,
        survey=survey,
        welfare=welfare,
        outcome=outcome,
        predictor=Predictor(design, ols.kept, ols.centre, alpha_design, transform),
        stage=stage,
        solution=solution,
        normality=shapes,
        gls=named(design.names, ols, solution.theta, solution.covariance()),
        ols=ols_table,
        ols_goodness=ols_goodness,
        alpha=alpha_table,
        alpha_goodness=alpha_goodness,
        notes=tuple(notes.texts[earlier_notes:]),
    )


def _welfare(terms: Terms, survey: Survey) -> tuple[str, Floats]:
    names = terms.variables(survey.columns)
    columns = {name: as_numbers(survey.columns[name], name, "survey", "part of welfare") for name in names}
    design, matrix = terms.design(columns, len(survey.rows))
    if len(matrix) != 1:
        raise OptionError(f"The formula's left side has {len(matrix)} columns. Put one measure of welfare there.")
    if np.ptp(matrix) == 0:
        raise DataError(
            f"The survey's welfare '{design.names[0]}' is {matrix[0, 0]:g} in all {counted(matrix.size, 'row')}. "
            "Check that it is the right column."
        )
    return design.names[0], matrix[0]


def _covariates(terms: Terms, survey: Survey, notes: Notes) -> tuple[Design, LeastSquares]:
    design, matrix = terms.design(survey.columns, len(survey.rows))
    refuse_more_terms_than_rows(len(matrix), len(survey.rows))
    if not matrix.any():
        raise DataError("Every term of the model is zero in the survey. Keep the intercept, or use other terms.")
    ols = LeastSquares(matrix, survey.weights, design.has_intercept)
    warn_of_dropped(design, ols, "model", notes)
    if survey.area_data is not None:
        warn_of_many_cluster_terms(matrix[ols.kept], survey.codes(survey.area_data.key), notes)
    return design, ols


def _alpha_table(
    design: AlphaDesign, alpha: AlphaFit, vce: str, areas: Areas, notes: Notes
) -> tuple[Coefficients, Goodness | None]:
    warn_of_dropped(design.design, alpha.regression, "alpha model", notes)
    if not alpha.used.all():
        notes.warn(
            f"Left out of the alpha regression {counted((~alpha.used).sum(), 'household')} with a residual of exactly "
            "zero, which has no logarithm."
        )
        sizes = areas.sum(alpha.used.astype(float)).astype(np.int64)
        areas = Areas(sizes[sizes > 0], alpha.regression.weights)
    if alpha.guarded:
        notes.warn(
            f"The alpha model's variance was near or below zero for {counted(alpha.guarded, 'survey household')}, and "
            "was held above it. Consider a simpler alpha model."
        )
    if alpha.free is None:
        return regress(design.design.names, alpha.regression, alpha.outcome, vce, areas)
    if not alpha.free.converged:
        notes.warn("The search for the alpha model's free bounds did not converge. Use fewer terms, or fixed bounds.")
    return named(design.design.names, alpha.regression, alpha.free.theta, alpha.free.covariance(vce, areas)), None
