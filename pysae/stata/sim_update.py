"""`sim update`: today's survey on the cluster means of an old census."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from pysae.data.codes import distinct
from pysae.data.keyed import KeyedTable
from pysae.data.places import Coded
from pysae.data.table import Table
from pysae.errors import DataError, Notes, OptionError, forwarded_notes
from pysae.model.fit import open_area_data
from pysae.model.specification import Specification
from pysae.predict.ell_options import ELL
from pysae.predict.request import DEFAULT_BOOTSTRAP, MOST_REPLICATES
from pysae.stata.call import Call
from pysae.stata.factor_syntax import Part, Term, parse_terms
from pysae.stata.factor_terms import FITTED, FactorTerms
from pysae.stata.host import Host, Outcome
from pysae.stata.means import HOUSEHOLDS, Means, single
from pysae.stata.options import Options
from pysae.stata.sim import simulate
from pysae.stata.specification import (
    ALPHA_OPTIONS,
    Sides,
    alpha_terms,
    area_data,
    specification,
    survey_variable,
    welfare_of,
)
from pysae.stata.varlists import one_variable
from pysae.stata.wide import layout

_SIZE = "_households"  # as a term, the cluster's number of census households
_REPLICATES, _DRAWS = 200, 100
_ALPHA = ("zvar()", "yhat()", "yhat2()", "freebounds")
_NOT_FOR_AGGREGATION = (
    *_ALPHA,
    *("homoskedastic", "errors()", "varest()", "vce()", "bcox", "lnskew", "lnskew_w", "ihs", "ordernorm"),
    *("censuseb", "rep()", "seed()", "uniqid()", "by()", "ydump()", "s2s_spec"),
)


def _estimator(options: Options) -> dict[str, Any]:
    """Its arguments for `Request.parse`."""
    options.refuse_with("aggregation", *_NOT_FOR_AGGREGATION)
    options.refuse_with("censuseb", "rep()")
    options.refuse_with("homoskedastic", *_ALPHA)
    options.refuse_without("censuseb", "mcrep()", "bsrep()")
    if "aggregation" in options:
        if [word.lower() for word in options.words("indicators")] not in ([], ["poor"]):
            raise OptionError("aggregation gives only the number of poor. Write indicators(poor), or leave it out.")
        return {"method": "aggregation", "indicators": ["poor"], "simulations": 1}
    if "censuseb" not in options:
        replicates = options.whole_number("rep", 1, MOST_REPLICATES, _REPLICATES)
        if "intervals" in options and replicates == 1:
            raise OptionError("intervals needs more than one replicate. Raise rep().")
        return {"method": ELL(), "simulations": replicates}
    bootstrap = options.whole_number("bsrep", 0, MOST_REPLICATES, DEFAULT_BOOTSTRAP)
    if "intervals" in options and not bootstrap:
        raise OptionError("intervals come from the bootstrap, and bsrep(0) asks for none. Raise it.")
    draws = options.whole_number("mcrep", 1, MOST_REPLICATES, _DRAWS)
    return {"method": "census_eb", "bootstrap": bootstrap, "simulations": draws, "exact": True}


def _sides(host: Host, call: Call, census: Table) -> Sides:
    """With the terms as they were typed: variables of the census, and of any area data."""
    options, extra = call.options, area_data(host, call.options)
    names = [*census.names, *(extra.columns if extra else [])]
    first, _, rest = " ".join(call.varlist.split()).partition(" ")
    role = "census, with its area data," if extra else "census"
    terms = [
        *parse_terms(" ".join(word for word in rest.split() if word != _SIZE), names, role),
        *[(Part(_SIZE, categorical=False),)] * (_SIZE in rest.split()),
    ]
    if not terms:
        raise OptionError("sim update needs variables of the census to average. Name them after welfare.")
    sized = any(_SIZE in options.words(name) for name in ALPHA_OPTIONS)  # and else no wildcard is to find it
    alpha = alpha_terms(options, [*names, *[_SIZE] * sized], role)
    if alpha is None and "homoskedastic" not in options and "aggregation" not in options:
        alpha = FactorTerms(terms)
    welfare, *others = parse_terms(first, host.variables)
    if others:
        raise OptionError(f"'{first}' names several variables of the survey. Begin with welfare alone.")
    sides = Sides(welfare_of(welfare, options), FactorTerms(terms), alpha, extra)
    if shared := [name for name in sides.joined if name in census.names]:
        raise DataError(f"Both the census and the area data have '{shared[0]}'. Drop or rename one of them.")
    if extra is not None and not sides.joined:
        raise OptionError("The model uses no variable of areadata(). Add one to it, or leave areadata() out.")
    return sides


def _averaged(term: Term, joined: list[str]) -> Part | None:
    """Nothing for a term that enters as it is."""
    own = [part for part in term if part.variable != FITTED]
    return None if all(part.variable in joined for part in own) else single(own)


def _with_area_data(means: pd.DataFrame, keyed: KeyedTable, extra: KeyedTable, names: list[str]) -> pd.DataFrame:
    if shared := [name for name in names if name in means]:
        raise DataError(f"The area data's '{shared[0]}' has the name of one of the census's means. Rename it.")
    rows = extra.rows_of(keyed.key, "census", Notes())[keyed.key.position]
    frame = means.assign(**{name: np.append(own, np.nan)[rows] for name, own in extra.table.read(names).items()})
    frame.attrs = means.attrs
    return frame


def _on_means(host: Host, census: Table, sides: Sides, cluster: str, spec: Specification) -> Specification:
    """Reads the census, and puts its means in the place of its variables."""
    joined, typed = sides.joined, [*sides.terms.terms, *(sides.alpha.terms if sides.alpha else [])]
    parts = [part for term in typed if (part := _averaged(term, joined)) and part.variable != _SIZE]
    means = Means.of(census, parts, cluster, False, host.progress)

    def on_means(term: Term) -> list[Term]:
        if (part := _averaged(term, joined)) is None:
            return [term]
        names = [HOUSEHOLDS] if part.variable == _SIZE else means.columns(part, "first")
        return [(Part(name, categorical=False), *(own for own in term if own.variable == FITTED)) for name in names]

    def side(terms: FactorTerms) -> FactorTerms:
        return FactorTerms([own for term in terms.terms for own in on_means(term)])

    terms, alpha = side(sides.terms), sides.alpha and side(sides.alpha)
    used = {*terms.variables(), *(alpha.variables() if alpha else [])} - {*joined}
    frame = means.frame[[name for name in means.frame.columns if name in used]] if used else means.frame[[HOUSEHOLDS]]
    if sides.area_data is not None:
        keyed = open_area_data(frame, spec.geography)
        # Once joined to the means, bare numbers would pass for the census's.
        in_survey = Coded(cluster, *distinct(host.column(cluster), host.labels(cluster)))
        sides.area_data.refuse_unclear_coding(in_survey, keyed.key)
        frame = _with_area_data(frame, keyed, sides.area_data, joined)
    formula = " ".join([sides.welfare.variable, *terms.variables()])
    return replace(spec, formula=formula, terms=terms, alpha=alpha, area_data=open_area_data(frame, spec.geography))


@contextmanager
def _without_notes_on_errors() -> Iterator[None]:
    """The aggregation estimator takes its rows and terms from the nested error model, and nothing of its errors."""
    texts: list[str] = []
    try:
        with forwarded_notes(texts.append):
            yield
    finally:
        for text in texts:
            warning = text.removeprefix("Warning: ")
            if not warning.startswith(("The residuals are far", "The variance of the area", "The area variance")):
                Notes().remark(text) if warning == text else Notes().warn(warning)


def sim_update(host: Host, call: Call) -> Outcome:
    options = call.options
    settings = _estimator(options)
    census = Table.open(options.input_path("matin", host.folder), "census")
    sides = _sides(host, call, census)
    is_ell = isinstance(settings["method"], ELL)
    spec = specification(host, call, "h3", "cluster", sides, "empirical" if is_ell else "normal")
    cluster = survey_variable(options, "cluster", host.variables) or cast(str, spec.geography.area)
    if sides.area_data is not None and (key := sides.area_data.key.name) != cluster:
        raise OptionError(f"areadata() is by '{key}', and the means are by '{cluster}'. Use one key for both.")
    settings["household_id"] = (
        one_variable(options.text("uniqid"), census.names, "census", "uniqid()") if "uniqid" in options else None
    )
    run_it = partial(simulate, host, call, spec, partial(_on_means, host, census, sides, cluster), **settings)
    if "aggregation" not in options:
        run = run_it()
        return run.outcome(layout(run.result, "intervals" in options))
    with _without_notes_on_errors():
        run = run_it()
    return replace(run.outcome(layout(run.result, "intervals" in options)), estimates=[], stale=[])
