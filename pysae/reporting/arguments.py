"""A run's arguments, as the Python calls that repeat it. What was not a file or a plain value stands as a name."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from pysae.data.origin import Origin
from pysae.explore.formula_candidates import term_text
from pysae.model.model import Model
from pysae.predict.benchmark import BenchmarkPlan
from pysae.predict.indicators import Benchmarked
from pysae.predict.request import Request
from pysae.predict.result import Result
from pysae.reporting.estimates import is_function

_WIDTH = 100


class _Code(str):
    def __repr__(self) -> str:
        return str(self)


def python_calls(result: Result) -> str:
    request, model = result._request, result._model
    asked: dict[str, object] = {
        "poverty_lines": request.lines or None,
        "indicators": _indicators(request),
        "levels": [level.name if level.digits is None else level.digits for level in request.levels],
        "weights": request.weights,
    }
    if result._sampling is not None:
        options = {**result._sampling, **asked}
        return _call("result = pysae.direct", [options.pop("welfare"), _source(result._origin, "survey")], options)
    if model is None:
        known = "".join(f"\n{name} = {value!r}" for name, value in asked.items() if value is not None)
        return f"# The result records only these of its arguments.{known}"
    asked |= {
        "method": request.method if request.ell is None else _public(request.ell),
        "bootstrap": request.bootstrap if request.method in ("census_eb", "eb") else None,
        "simulations": request.simulations,
        "exact": request.exact,
        "seed": request.seed,
        "household_id": request.household_id,
        "linked": request.linked or None,
        "benchmark": request.benchmark and _benchmark(request.benchmark),
        "current_households": None
        if request.current_households is None
        else _source(request.current_households, "current_households"),
        "survey_to_survey": request.survey_to_survey or None,
    }
    census = _source(result._origin, "census")
    return "\n".join([_fit(model), _call("result = pysae.estimate", [_Code("model"), census], asked)])


def _fit(model: Model) -> str:
    spec = model._fits[0].specification
    transform, errors = spec.transform, spec.errors
    kinds = [_public(errors.mixture) if kind == "mixture" else kind for kind in (errors.area, errors.household)]
    options = {
        "area": spec.geography.area,
        "subarea": spec.geography.subarea,
        "by": spec.geography.by,
        "weights": spec.weights,
        "method": spec.method,
        "transform": transform.name if transform.parameter == "skewness" else (transform.name, transform.parameter),
        "alpha": spec.alpha and _alpha(spec.alpha),
        "alpha_bounds": spec.alpha and spec.alpha_bounds,
        "errors": kinds[0] if kinds[0] == kinds[1] else tuple(kinds),
        "area_data": spec.area_data and _source(spec.area_data.table.origin, "area_data"),
        "vce": spec.vce,
        "min_area_size": spec.least_area_size,
    }
    return _call("model = pysae.fit", [spec.formula, _source(model._survey.table.origin, "survey")], options)


def _alpha(terms: Any) -> str:
    return " + ".join(term_text(term) for term in terms.parsed if term.degree) or "1"


def _indicators(request: Request) -> list[str]:
    names = {
        own.name: _Code(own.name) if is_function(own) else own.name
        for own in request.indicators
        if not isinstance(own, Benchmarked)
    }
    return list(names.values())


def _benchmark(plan: BenchmarkPlan) -> _Code:
    level = plan.level.name if plan.level.digits is None else plan.level.digits
    options: dict[str, object] = {
        "indicators": list(dict.fromkeys(own.base.name for own in plan.indicators)),
        "weights": plan.weights,
    }
    if plan.targets is not None:
        by_name = {own.name: figures for own, figures in plan.targets.items()}
        options["targets"] = by_name if len(by_name) == len(plan.targets) else _Code("targets")
    return _Code(f"pysae.Benchmark({', '.join([repr(level), *_named(options)])})")


def _source(given: object, name: str) -> object:
    """Files' names without their folders."""
    if isinstance(given, Origin) and given.named:
        names = [path.name for path in given.named]
        return names if len(names) > 1 else names[0]
    return Path(given).name if isinstance(given, str | Path) else _Code(name)


def _public(choices: Any) -> _Code:
    given = {own.name: value for own in fields(choices) if (value := getattr(choices, own.name)) != own.default}
    return _Code(f"pysae.{type(choices).__name__}({', '.join(_named(given))})")


def _named(options: Mapping[str, object]) -> list[str]:
    return [f"{name}={value!r}" for name, value in options.items() if value is not None]


def _call(start: str, first: list[object], options: Mapping[str, object]) -> str:
    lines = [""]
    for argument in [*map(repr, first), *_named(options)]:
        if lines[-1] and len(lines[-1]) + len(argument) > _WIDTH - 6:
            lines.append("")
        lines[-1] += f" {argument},"
    return "\n".join([f"{start}(", *(f"   {line}" for line in lines), ")"])
