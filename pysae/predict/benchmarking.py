"""Ratio benchmarking: the cells of a unit are scaled so that their weighted mean is its target.

Each bootstrap replicate is scaled too: to its own survey's direct estimate, or, since official figures are taken as
true, to its own truth.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from pysae.arrays import Floats, Indices
from pysae.data import scratch
from pysae.data.census import Census
from pysae.data.codes import Code, Codes, match_codes
from pysae.data.columns import as_text, as_weights
from pysae.data.layout import Units
from pysae.data.readers import Labels
from pysae.errors import DataError, Notes, counted, listed
from pysae.model.model import Model
from pysae.model.survey import Survey
from pysae.predict.benchmark import BenchmarkPlan
from pysae.predict.cells import Grouping, some_outcomes
from pysae.predict.census_eb import FIT, SIMULATED_FIT, TRUTH
from pysae.predict.indicators import POVERTY_ORDERS, Benchmarked, Indicator, Sums
from pysae.predict.replicates import Replicates
from pysae.predict.scenarios import Evaluation

_OTHER_UNIT = 3.0  # a ratio of means that no error of a model explains
_HOUSEHOLD_SIZES = (1.5, 10.0)  # between which a country's mean lies


class DirectEstimates:
    """Made before the census is read, so that a column that the survey lacks is found at once."""

    def __init__(self, model: Model, plan: BenchmarkPlan) -> None:
        survey = self._survey = model._survey
        self.welfare, self._weights = model._welfare, survey.weights
        if plan.weights is not None:
            column = survey.numbers(plan.weights, "which weights the benchmark's direct estimates")
            self._weights = as_weights(column, plan.weights, "survey")
        names = {own.line for own in plan.indicators if isinstance(own.line, str)}
        self._lines = {name: survey.numbers(name, "which is the line of its direct estimates") for name in names}

    def warn_of_other_weights(self, households: int, population: float, notes: Notes) -> None:
        """Poor households are larger, so a rate among people is no target for one among households."""
        total, (least, most) = self._weights.sum(), _HOUSEHOLD_SIZES
        counts_people = population > least * households
        if counts_people and np.ptp(self._weights) == 0:
            problem = "are unweighted, but the census is weighted"
        elif counts_people and 0.8 < total / households < 1.25:
            problem = "seem to count households, but the census's weights people"
        elif not counts_people and least < total / population < most:
            problem = f"seem to count people ({total:,.0f} in all), but the census its {households:,} households"
        else:
            return
        notes.warn(
            f"The benchmark's targets {problem}. Let the benchmark's weights and the census's count the same, or the "
            "benchmarked figures will be off."
        )

    def of(self, indicator: Indicator, welfare: Floats, groups: Grouping) -> Floats:
        """Row × group, and NaN where the survey has nobody."""
        out = []
        for rows in some_outcomes(*welfare.shape):
            values = welfare[rows]
            if indicator.line is not None:
                line = self._lines[indicator.line] if isinstance(indicator.line, str) else indicator.line
                values = np.where(values < line, (1 - values / line) ** POVERTY_ORDERS[indicator.name], 0.0)
            out.append(groups.sum(values * self._weights) / groups.sum(self._weights))
        return np.vstack(out)


def _survey_units(survey: Survey, census: Census, units: Units, notes: Notes) -> Indices:
    """The unit of each survey household, or −1. An area that the census lacks still belongs to its unit."""
    level, in_census = units.level, census.units_of_the_survey(units)
    if level.column is not None and level.column in survey.table.names:
        own = survey.codes(level.column)
        unit = np.append(match_codes(level.name, own.codes, units.codes, notes).census_positions(), -1)[own.position]
        if units.holds_areas and (astray := (in_census >= 0) & (own.position >= 0) & (unit != in_census)).any():
            place = survey.places.finest()
            raise DataError(
                f"The survey and the census put the same areas in different units of '{level.name}': "
                f"{listed(place.codes.named(np.unique(place.position[astray])))}. Give both files the same codes."
            )
        return np.where(in_census >= 0, in_census, unit) if units.holds_areas else unit
    if not units.holds_areas:
        raise DataError(
            f"The benchmark's level '{level.name}' cuts across areas, and the survey has no such column to make its "
            "direct estimates by. Add it to the survey."
        )
    if level.column is not None or (level.digits is not None and census.match.finest_by_label):
        return in_census
    place = survey.places.finest()
    of_place, codes = level.group_areas(place.codes)
    by_code = match_codes(level.name, codes, units.codes, notes).census_positions()[of_place[place.position]]
    return np.where(in_census >= 0, in_census, by_code)


def _official(figures: Mapping[Code, float], labels: Labels, units: Units, notes: Notes) -> Floats:
    given = Codes(list(figures), labels)
    position = match_codes(units.level.name, given, units.codes, notes, ("targets", "census")).census_positions()
    if len(unknown := np.flatnonzero(position < 0)):
        raise DataError(
            f"There are targets for {listed(given.named(unknown))}, but the census has no such unit at level "
            f"{units.level.name}. It has {listed(units.codes.values, 5)}. Use its codes."
        )
    targets = np.full((1, len(units.codes.values)), np.nan)
    targets[0, position] = list(figures.values())
    return targets


class Benchmarking:
    """Has every target before the pass, and scales the cells after it."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        plan: BenchmarkPlan,
        direct: DirectEstimates | None,
        model: Model,
        replicates: Sequence[Replicates],
        census: Census,
        notes: Notes,
    ) -> None:
        self._census, self._notes, self._units = census, notes, census.layout.groupings[plan.level]
        self._groups = Grouping(self._units.of_cell, len(self._units.codes.values))
        self._least_welfare = min(fitted.predictor.transform.floor for fitted in model._fits)
        self._targets = {
            base: _official(figures, plan.target_labels, self._units, notes)
            for base, figures in (plan.targets or {}).items()
        }
        self._replicate_targets: dict[Indicator, Floats] = {}
        if direct is not None:
            survey = model._survey
            direct.warn_of_other_weights(len(census), census.cell_population.sum(), notes)
            of_household = _survey_units(survey, census, self._units, notes)
            if (used := int((of_household >= 0).sum())) < survey.table.rows:
                notes.warn(
                    f"The benchmark's direct estimates rest on {used:,} of the survey's "
                    f"{counted(survey.table.rows, 'row')}: those in the fit that lie in a unit of the census."
                )
            groups = Grouping(of_household, len(self._units.codes.values))
            welfare = [own.welfare for own in replicates if own.welfare is not None]
            for base in (indicator.base for indicator in plan.indicators):
                self._targets[base] = direct.of(base, direct.welfare[None], groups)
                if welfare:
                    self._replicate_targets[base] = direct.of(base, np.hstack(welfare), groups)
        for targets in self._targets.values():
            lack = "have no survey household" if direct else "have no target"
            self._warn(np.isnan(targets[0]), f"{lack}, and are left as they are")

    def _warn(self, flagged: np.ndarray, problem: str) -> None:
        if flagged.any():
            units = listed(self._units.codes.named(np.flatnonzero(flagged)))
            self._notes.warn(f"At the benchmark's level {self._units.level.name}, the units {units} {problem}.")

    @np.errstate(all="ignore")
    def values(
        self, indicator: Benchmarked, sums: Mapping[str, Sums], evaluations: Mapping[str, Evaluation]
    ) -> dict[str, Floats]:
        """From the cells' sums in each evaluation, the benchmarked indicator as outcome × unit."""
        census, (statistic,) = self._census, indicator.statistics()
        to_units = Grouping(census.layout.cell_units, len(census.population))
        values = {}
        for name, own in sums.items():
            cells, draws, is_fit = own[statistic], evaluations[name].draws, name in (FIT, SIMULATED_FIT)
            values[name] = scratch.zeros(len(cells), len(census.population))
            for rows in some_outcomes(len(cells), census.layout.cell_units.size, 1 if name == TRUTH else draws):
                scaled = cells[rows]
                if name != TRUTH:
                    scenarios, targets = slice(rows.start // draws, rows.stop // draws), self._targets[indicator.base]
                    if not is_fit and self._replicate_targets:
                        targets = self._replicate_targets[indicator.base][scenarios]
                    elif not is_fit:
                        truth = self._groups.sum(sums[TRUTH][statistic][scenarios])
                        targets = np.where(np.isnan(targets), np.nan, truth / self._groups.sum(census.cell_population))
                    scaled = self._scaled(indicator, scaled, targets, draws, is_fit)
                values[name][rows] = to_units.sum(scaled) / census.population
        return values

    def _scaled(self, indicator: Benchmarked, sums: Floats, targets: Floats, draws: int, report: bool) -> Floats:
        groups, of_cell, population = self._groups, self._units.of_cell, self._census.cell_population
        by_draw = sums.reshape(-1, draws, sums.shape[1])
        means, totals = by_draw.mean(axis=1), targets * groups.sum(population)
        ceiling = indicator.bounds(self._least_welfare, population)[1] * population
        # What a cell cannot take goes to the other cells of its unit.
        full = np.zeros(means.shape, dtype=bool)
        while True:
            ratios = (totals - groups.sum(np.where(full, ceiling, 0.0))) / groups.sum(np.where(full, 0.0, means))
            usable = np.isfinite(ratios) & (ratios >= 0)
            factors = np.where(full, 0.0, np.where(usable, ratios, 1.0)[:, of_cell])
            if not (above := factors * means > ceiling * (1 + 1e-12)).any():
                break
            full |= above
        scaled = np.where(full, ceiling, factors * means)
        if report:
            line = "" if indicator.line is None else f" at the line {as_text(indicator.line)}"
            title = f"'{indicator.base.name}'{line}"
            self._warn(
                groups.sum(full[0] * 1.0) > 0, f"have areas whose {title} was held at 1; the others take the rest"
            )
            self._warn(totals[0] == 0, f"have a target of 0 for {title}, which makes it 0 in all their areas")
            if indicator.line is None:
                far = usable[0] & (np.maximum(ratios[0], 1 / ratios[0]) > _OTHER_UNIT)
                self._warn(
                    far, "have a target for the mean far from the model's estimate. Check that it is in welfare's unit"
                )
            missed = np.isfinite(totals[0]) & ~np.isclose(groups.sum(scaled[0]), totals[0], rtol=1e-9, atol=0)
            self._warn(missed, f"miss their target for {title}: no ratio leads there from the model's estimate")
        if draws == 1:
            return scaled
        # The ratio is that of the draws' mean. Each draw keeps its noise, less what the target takes out of it.
        noise = (by_draw - means[:, None]) * factors[:, None]
        common = groups.sum(noise.reshape(sums.shape))[:, of_cell].reshape(noise.shape)
        shares = np.nan_to_num(factors * means / groups.sum(factors * means)[:, of_cell]) * usable[:, of_cell]
        return (scaled[:, None] + noise - shares[:, None] * common).reshape(sums.shape)
