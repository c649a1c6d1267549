"""The model's estimates beside the survey's own: whether they agree, and how much more precise they are."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from pysae.arrays import Floats, Indices
from pysae.data.codes import match_codes
from pysae.data.levels import Level
from pysae.errors import Notes, PysaeError, forwarded_notes
from pysae.explore.direct import direct_of_model
from pysae.model.model import Model
from pysae.model.summary import NORMAL_975
from pysae.predict.indicators import Atkinson, Distributional, Entropy, Indicator
from pysae.predict.request import Request
from pysae.predict.statistics import Line
from pysae.reporting.estimates import CV_LIMITS, FLAGS, UNKNOWN, Estimates, Figures, Overall, Tier, is_function
from pysae.reporting.grids import COUNT, Cell, Grid, Number, Style
from pysae.reporting.measures import Measure, capital

_ENOUGH_HOUSEHOLDS = 30
_LEAST_COVERED = 0.9  # of the survey's households, by the census
_WIDER = "The survey covers places that the census does not, so their overall figures are not compared."


@dataclass(frozen=True)
class Agreement:
    """By row of the grid."""

    model: Floats
    survey: Floats
    lower: Floats  # the survey's
    upper: Floats
    introduction: str
    verdict: str
    grid: Grid


@dataclass(frozen=True)
class Gain:
    sampled: Floats
    model: Floats  # standard errors
    survey: Floats
    verdict: str
    grid: Grid


@dataclass(frozen=True)
class Check:
    agreement: Agreement | None
    gain: Gain | None
    overall: Overall | None  # the survey's own
    absence: str  # why there is no agreement to show


@dataclass(frozen=True)
class _Pair:
    """A level, with the survey's own estimates in the order of its units."""

    tier: Tier
    households: Floats
    figures: dict[tuple[str, Line | None], Figures]

    def of(self, measure: Measure) -> Figures | None:
        return self.figures.get((measure.base, measure.line))


def check_against_survey(model: Model, request: Request, estimates: Estimates, focus: Tier) -> dict[Measure, Check]:
    survey = _Survey(model, request, estimates.tiers)
    pairs = [pair for tier in estimates.tiers if not tier.is_nation and (pair := survey.beside(tier))]
    nation = None if survey.is_wider else survey.at(Level())
    overall = (
        {key: Overall(own.estimate[0], own.lower[0], own.upper[0]) for key, own in nation.figures.items()}
        if nation
        else {}
    )
    at_focus = next((pair for pair in pairs if pair.tier is focus), None)
    return {
        measure: Check(
            _agreement(
                measure, pairs, estimates.overall.get(measure), overall.get((measure.base, measure.line)), survey.caveat
            ),
            _gain(measure, at_focus, survey.design(focus.level)) if at_focus else None,
            overall.get((measure.base, measure.line)),
            survey.why_not(measure),
        )
        for measure in estimates.measures
    }


class _Survey:
    def __init__(self, model: Model, request: Request, tiers: list[Tier]) -> None:
        self._model, self._problem = model, ""
        self._lines = [own for own in request.used_lines if _has_line(model, own)]
        names = [own.name for own in request.indicators if _is_comparable(own) and own.line in (None, *self._lines)]
        self._indicators = list(dict.fromkeys(names))
        self._psu = request.ell.psu if request.ell else None
        self._weights = (request.benchmark and request.benchmark.weights) or model._fits[0].specification.weights
        self._nested = self._psu is not None and _divides_areas(model, self._psu)
        self._reached, self._area = _reach(model, tiers), model._survey.geography.finest
        self.is_wider = _is_wider(model, request, tiers)
        ours, theirs = (f"weighted by '{name}'" if name else "unweighted" for name in (self._weights, request.weights))
        self.caveat = f"The survey is {ours} and the census {theirs}; they compare only if both count the same thing."
        self.caveat += f" {self.design(Level())}" + f" {_WIDER}" * self.is_wider

    def design(self, level: Level) -> str:
        if self._psu:
            return f"The survey's errors allow for its sampling units '{self._psu}', but not for strata."
        if self._reached == 1 or level.digits == 0:
            return "The survey's errors take its households as drawn one by one. If it drew clusters, they are larger."
        return (
            f"The survey's errors allow for its reaching {self._reached:.0%} of the areas, but not for strata or for "
            "clusters within them."
        )

    def _direct(self, level: Level, psu: str | None) -> Tier | None:
        try:
            with forwarded_notes(lambda _: None):  # about figures that the user did not ask for
                result = direct_of_model(
                    self._model,
                    self._lines,
                    self._indicators,
                    level.name,
                    weights=self._weights,
                    psu=psu,
                    psu_within_areas=self._nested,
                )
        except PysaeError as error:
            self._problem = str(error)
            return None
        return Estimates.of(result, "", weighted=True).tiers[0]

    def at(self, level: Level) -> _Pair | None:
        """In the order of the survey's own units."""
        known = self._indicators and level.column in (None, *self._model._survey.table.names)
        if not known or not (tier := self._direct(level, self._psu)):
            return None
        figures = tier.figures
        if not self._psu and self._reached < 1 and level.digits != 0 and (by_area := self._direct(level, self._area)):
            pairs = zip(figures.items(), by_area.figures.values(), strict=True)
            figures = {measure: _in_two_stages(measure, own, other, self._reached) for (measure, own), other in pairs}
        return _Pair(tier, tier.households, {(measure.base, measure.line): own for measure, own in figures.items()})

    def beside(self, tier: Tier) -> _Pair | None:
        if not (theirs := self.at(tier.level)):
            return None
        try:
            position = match_codes(tier.title, theirs.tier.codes, tier.codes, Notes(silent=True)).survey_positions()
        except PysaeError:
            return None
        households = np.nan_to_num(_taken(theirs.households, position))
        # Where the files number their areas differently, dropping digits or `area:subarea` gives other units in each.
        if tier.level.digits is not None and (households < tier.sampled).any():
            return None
        return _Pair(tier, households, {key: _aligned(own, position) for key, own in theirs.figures.items()})

    def why_not(self, measure: Measure) -> str:
        if measure.line not in (None, *self._lines):
            return (
                f"The survey has no column {measure.line_text} with a number for every household, so it gives no "
                "figure of its own at this line."
            )
        if measure.base not in self._indicators:
            return f"The {measure.name} is not compared with the survey's own figure."
        if self.is_wider and not self._problem:
            return f"{_WIDER} It is not reliable at any finer level of this run."
        return self._problem or "The survey is not reliable at any level of this run. Add a coarser level, or 'all'."


def _has_line(model: Model, line: Line) -> bool:
    """A household without its line would leave the survey's figures at every other line too."""
    try:
        return not isinstance(line, str) or len(model._survey.numbers(line, "a poverty line")) > 0
    except PysaeError:
        return False


def _divides_areas(model: Model, psu: str) -> bool:
    """ELL then takes its codes to count PSUs within each area."""
    area = model._survey.places.area
    return len({*zip(area.position, model._survey.codes(psu).position, strict=True)}) > len(area.codes.values)


def _is_wider(model: Model, request: Request, tiers: list[Tier]) -> bool:
    """As a national survey is than one region's census. Where the files need share no area, a level's column tells."""
    survey = model._survey
    inside = [
        tier.sampled.sum() for tier in tiers if request.shares_areas and tier.level.column not in survey.table.names
    ]
    for tier in tiers:
        if tier.level.column in survey.table.names:
            own = survey.codes(tier.column)
            with suppress(PysaeError):
                lacking = match_codes(own.name, own.codes, tier.codes, Notes(silent=True)).census_positions() < 0
                inside.append(model.n - lacking[own.position[own.position >= 0]].sum())
    return any(0 < count < _LEAST_COVERED * model.n for count in inside)


def _reach(model: Model, tiers: list[Tier]) -> float:
    """The share of the census's areas that the survey has, or 1 where that cannot be told."""
    areas = next((tier for tier in tiers if tier.level.digits == 0), None)
    if areas is None or model._survey.geography.subarea or not (areas.sampled > 0).any():
        return 1.0
    return float((areas.sampled > 0).mean())


def _in_two_stages(measure: Measure, by_household: Figures, by_area: Figures, reached: float) -> Figures:
    """V = f V_h + (1 − f) V_a, where a share f of the areas is sampled, and V_h and V_a take households and areas as
    the sampling units. V_h alone would blame the model for the survey's luck in its choice of areas.
    """
    estimate, least = by_household.estimate, by_household.se
    se = np.sqrt(reached * least**2 + (1 - reached) * np.fmax(by_area.se, least) ** 2)
    lower = np.maximum(estimate - NORMAL_975 * se, np.where(by_household.lower >= 0, 0, -np.inf))
    upper = np.minimum(estimate + NORMAL_975 * se, 1 if measure.base == "fgt0" else np.inf)
    cv = se / np.where(estimate != 0, np.abs(estimate), np.nan)
    return Figures(estimate, se, cv, lower, upper, by_household.withheld)


def _is_comparable(indicator: Indicator) -> bool:
    """A count is not, since survey weights need not add up to the population. A function's errors take too long."""
    if isinstance(indicator, Distributional):
        return not is_function(indicator)
    return indicator.name in ("fgt0", "fgt1", "fgt2", "mean") or isinstance(indicator, Entropy | Atkinson)


def _taken(values: Floats, position: Indices) -> Floats:
    return np.append(values, np.nan)[position]


def _aligned(own: Figures, position: Indices) -> Figures:
    estimate, se, cv, lower, upper = (
        _taken(one, position) for one in (own.estimate, own.se, own.cv, own.lower, own.upper)
    )
    return Figures(estimate, se, cv, lower, upper, withheld=np.empty(0, np.int64))


def _reliable(measure: Measure, pairs: list[_Pair]) -> tuple[_Pair, Figures, Indices] | None:
    """The finest level at which most sampled units have enough households and a precise, or else a usable, estimate."""
    for limit, pair in product(CV_LIMITS, pairs):
        if (theirs := pair.of(measure)) is not None:
            usable = (pair.households >= _ENOUGH_HOUSEHOLDS) & np.isfinite(
                theirs.se + pair.tier.figures[measure].estimate
            )
            if 2 * (usable & (theirs.cv <= limit)).sum() >= max((pair.households > 0).sum(), 3):
                return pair, theirs, np.flatnonzero(usable)
    return None


def _agreement(
    measure: Measure, pairs: list[_Pair], ours: Overall | None, theirs: Overall | None, caveat: str
) -> Agreement | None:
    style, rows = measure.style, []

    def row(name: str, model: float, survey: float, lower: float, upper: float) -> list[Cell]:
        return [name, *map(style, (model, survey, lower, upper)), "Yes" if lower <= model <= upper else "No"]

    verdict, title = "", ""
    introduction = (
        "The survey alone is not reliable at any finer level of this run, so only the overall figures are compared."
    )
    if found := _reliable(measure, pairs):
        pair, own, units = found
        tier, title = pair.tier, pair.tier.title
        columns = np.array([tier.figures[measure].estimate, own.estimate, own.lower, own.upper])[:, units]
        rows = [row(tier.names[units[place]], *columns[:, place]) for place in np.argsort(-columns[0], kind="stable")]
        inside = sum(own[-1] == "Yes" for own in rows)
        introduction = (
            f"The survey is large enough to give its own estimates for {tier.nouns}, so the model can be checked there."
        )
        verdict = (
            f"The model's estimate lies within the survey's own 95% interval in {inside:,} of {tier.count(len(rows))}."
        )
        if measure.base != measure.indicator:
            introduction += " Where the estimates were benchmarked to the survey, they agree by construction."
    if ours and theirs and np.isfinite(theirs.lower):
        rows.insert(0, row("All areas", ours.estimate, theirs.estimate, theirs.lower, theirs.upper))
        verdict += (
            f" Overall the model gives {style.text(ours.estimate)} and the survey {style.text(theirs.estimate)}, a "
            f"difference {'within' if rows[0][-1] == 'Yes' else 'beyond'} the survey's margin of error."
        )
    if not rows:
        return None
    header = [title, "Model", "Survey", "Lower 95%", "Upper 95%", "Model within"]
    grid = Grid(f"{measure.title}: the model against the survey", header, rows, caveat)
    model, survey, lower, upper = np.array(
        [[own.value for own in cells if isinstance(own, Number)] for cells in rows]
    ).T
    return Agreement(model, survey, lower, upper, introduction, verdict.strip(), grid)


def _gain(measure: Measure, pair: _Pair, design: str) -> Gain | None:
    tier, theirs = pair.tier, pair.of(measure)
    ours = tier.figures[measure]
    # An error of zero, as where nobody sampled is poor, measures nothing.
    if theirs is None or not (both := (theirs.se > 1e-9 * np.abs(theirs.estimate)) & (ours.se > 0)).any():
        return None
    ratio = float(np.median(ours.se[both] / theirs.se[both]))
    verdict = f"For {tier.count(both.sum())} the survey alone gives an estimate with an error. In the typical one, "
    if ratio < 0.95:
        verdict += (
            f"the model's standard error is {1 - ratio:.0%} smaller. To match it, the survey would need about "
            f"{ratio**-2:,.1f} times as many households."
        )
    else:
        verdict += f"the model's standard error is {ratio:.2f} times the survey's, so there is no gain to speak of."
    if only := (np.isfinite(ours.estimate) & (pair.households == 0)).sum():
        verdict += f" The model also gives estimates for {tier.count(only)} that the survey did not reach."
    rows: list[list[Cell]] = [
        [
            f"{capital(tier.nouns)} with an estimate",
            *(COUNT(np.isfinite(own.estimate).sum()) for own in (theirs, ours)),
        ],
        ["Compared, with an error from both", COUNT(both.sum()), COUNT(both.sum())],
    ]
    for flag, name in enumerate(FLAGS[:UNKNOWN]):
        rows.append([f"Of those: {name.lower()}", *(COUNT((own.flags[both] == flag).sum()) for own in (theirs, ours))])
    errors = Style.suiting(ours.se[both], measure.style.percent)
    rows.append(["Their median standard error", *(errors(float(np.median(own.se[both]))) for own in (theirs, ours))])
    note = f"{design} The model's errors take the model as true."
    grid = Grid(f"{measure.title}: the gain in precision", ["", "Survey alone", "Model"], rows, note)
    return Gain(pair.households[both], ours.se[both], theirs.se[both], verdict, grid)
