"""Resolves a request for a sweep."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from waitline.errors import InputError
from waitline.messages import advice, argument, warn
from waitline.model.job_class import clients_of
from waitline.model.kendall import Notation, notation_in
from waitline.model.model import Model
from waitline.plugin.registry import resolve
from waitline.request.mixed_units import Stated, bare_spans, question_model, times_in
from waitline.request.models import model_from
from waitline.request.points import Point, Varied, points, read_varied
from waitline.request.rules import specs_from
from waitline.request.varied_keys import DRAWN_LENGTHS
from waitline.results.figures import FIGURES
from waitline.results.percentiles import Percents, read_percents
from waitline.time.lengths import require_time
from waitline.types import Options

# The option whose place each of these takes. Any other name takes that of its own option.
_REPLACED = {"places": "limit", "load": "scale_rates"}


@attrs.frozen
class SweepRequest:
    model: Model
    points: tuple[Point, ...]
    within: float | None
    percents: Percents


def sweep_request(
    source: Any,
    disciplines: Any,
    vary: Mapping[str, Iterable[Any] | str],
    given: Options,
    described: Options,
) -> SweepRequest:
    """Resolves the arguments of `sweep`, and checks every point."""
    specs = specs_from(disciplines, source)
    if not all(isinstance(spec, str) for spec in specs):
        raise InputError("a sweep takes specs; add a class of your own with waitline.register")
    within, percents = require_time("within", given["within"]), read_percents(given["percentiles"])
    varied = read_varied(specs, vary)
    _warn_of_replaced(varied, described)
    sought = [name for name in varied.of_the_model if name != "load"]
    notation = notation_in(source)
    if notation and notation.is_loss_system and {*sought} - varied.keys.keys() == {"servers"}:
        varied = attrs.evolve(
            varied,
            values={**varied.values, "places": [0]},
            of_the_model=(*varied.of_the_model, "places"),
        )
    model = model_from(source, described, None, sought, _stand_ins(varied, notation))
    grid = tuple(points(model, varied))
    rules = map(resolve, dict.fromkeys(point.spec for point in grid))
    times = [*times_in(rules), (argument("within"), within), *bare_spans(described)]
    question_model(model, [*times, *_varied_times(varied)])
    request = SweepRequest(model, grid, within, percents)
    _require_figure(request, given["figure"])
    return request


def _warn_of_replaced(varied: Varied, described: Options) -> None:
    """A drawn length is not replaced, since it gives the shape."""
    for name in varied.of_the_model:
        option = _REPLACED.get(name, name)
        if described.get(option) and name not in DRAWN_LENGTHS:
            warn(
                "option-ignored",
                f"{argument('vary')} {name} takes the place of {argument(option)}, "
                "which is ignored",
            )


def _stand_ins(varied: Varied, notation: Notation | None) -> Options:
    """Returns a value for each key that is varied, so that the model is whole without it."""
    found = {name: next(filter(None, values), 0) for name, values in varied.keys.items()}
    numbered = {"population": notation.population, "batch": notation.batch} if notation else {}
    return {name: value for name, value in found.items() if not str(numbered.get(name)).isdecimal()}


def _varied_times(varied: Varied) -> Stated:
    return [
        (f"the {name} that is varied", value)
        for name, values in varied.keys.items()
        for value in values
        if name in (*DRAWN_LENGTHS, "timeout", "max_backoff") and not isinstance(value, str)
    ]


def _require_figure(request: SweepRequest, figure: str) -> None:
    """Refuse, before any work is done, a figure that the sweep would not have."""
    asked = advice("figure", figure)
    needs = FIGURES[figure].needs if figure in FIGURES else None
    if needs == "within" and request.within is None:
        raise InputError(f"{asked} needs a time; add {advice('within', 'T')}")
    if needs == "patience" and not any(c.patience for c in request.model.classes):
        raise InputError(
            f"{asked} needs jobs that have a patience; add {advice('patience', 'SPEC')}"
        )
    classes = [c for point in request.points for c in point.model.classes]
    if needs == "timeout" and not any(c.timeout for c in classes):
        raise InputError(f"{asked} needs a timeout; add {advice('timeout', 'T')}")
    if figure in ("attempts_per_job", "goodput") and not any(map(clients_of, classes)):
        cure = f"{advice('timeout', 'T')} or {advice('retries', 'N')}"
        raise InputError(f"{asked} needs jobs that time out or retry; add {cure}")
    if figure == "throughput" and not any(c.population for c in classes):
        raise InputError(f"{asked} needs a closed class; give a {argument('population')}")
    if needs == "limit" and not any(point.model.limit for point in request.points):
        raise InputError(f"{asked} needs a limit; add {advice('limit', 'K')}")
