"""Predicts a model by formula."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, overload

import attrs

from waitline.analysis.predict import Wanted, prediction_for
from waitline.api.keywords import require_known
from waitline.errors import InputError, NoFormulaError
from waitline.messages import Message, advice, either, gathered, note, once
from waitline.model.model import Model
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import Labelled
from waitline.plugin.spelling import DEFAULT
from waitline.request.mixed_units import Stated
from waitline.request.models import DESCRIBING, ModelRequest, model_request
from waitline.request.rules import is_one
from waitline.results.results import Prediction
from waitline.specs import parse_number
from waitline.time.lengths import time_with_unit
from waitline.types import Length, Options, Source


@overload
def predict(
    model: Model | Source | None = ..., discipline: str | Discipline = ..., **options: Any
) -> Prediction: ...
@overload
def predict(
    model: Model | Source | None, discipline: Sequence[str | Discipline], **options: Any
) -> list[Prediction]: ...
def predict(
    model: Model | Source | None = None,
    discipline: str | Discipline | Sequence[str | Discipline] = DEFAULT,
    *,
    sizes: Iterable[Length] | str = (),
    within: Length | None = None,
    percentiles: bool | Iterable[float] | str = True,
    every: Length | None = None,
    period: Length | None = None,
    until: Length | None = None,
    number_in_system: int | None = None,
    **described: Any,
) -> Prediction | list[Prediction]:
    """Returns the analytic steady-state means of `model` under `discipline`.

    `model` is a Model, or anything that `read_model` reads, whose keywords are taken too. A list of
    disciplines gives a list of predictions.

    Each summary's `by_size` has the means for a job of each of `sizes`, and its `service_level` is
    the share served after a wait of at most `within`. Where a whole distribution is known, its
    variance and percentiles are added unless `percentiles` is false; it may list more, as in
    [90, 99.9]. `number_in_system` adds the chance of each number up to it.

    A model that changes with time has its periodic steady state or, with no period, runs from
    empty `until` some time. With `every`, the result has `intervals`, which `period` pools.

    Raises NoFormulaError where no formula is known. Its `predictions` are those of the other rules.
    """
    require_known(predict, described, DESCRIBING)
    given: Options = {"within": within, "every": every, "period": period, "until": until}
    given["percentiles"] = percentiles if isinstance(percentiles, Iterable) else ()
    with gathered() as of_the_request:
        points = _read_sizes(sizes)
        times: Stated = [(either("--sizes", "a size"), size) for size in points]
        request = model_request(model, discipline, given, described, times)
    spreads = bool(request.percents) or bool(percentiles)
    wanted = Wanted(list(map(float, points)), spreads, number_in_system)
    if is_one(discipline):
        return _prediction(request, request.rules[0], wanted, of_the_request)
    predictions, refusals = [], []
    for rule in request.rules:
        try:
            predictions.append(_prediction(request, rule, wanted, of_the_request))
        except NoFormulaError as error:
            refusals.append(str(error))
    if refusals:
        refusal = NoFormulaError("\n".join(refusals))
        refusal.predictions = tuple(predictions)
        raise refusal
    return predictions


def _read_sizes(given: Iterable[Any] | str) -> list[float]:
    listed = given.split(",") if isinstance(given, str) else given
    try:
        sizes = [_size(size) for size in listed]
    except (TypeError, ValueError):
        raise InputError(
            f"sizes must be numbers or times, as in 0.5 or 2min, not {given}"
        ) from None
    for size in sizes:
        if not 0 <= size < math.inf:
            raise InputError(f"sizes must be 0 or more and finite, not {size:g}")
    return sizes


def _size(given: Any) -> float:
    with_unit = time_with_unit(given)
    if with_unit is not None:
        return with_unit
    return parse_number(given) if isinstance(given, str) else float(given)


def _why_overloaded(request: ModelRequest) -> str:
    model = request.model
    causes = []
    if any(c.batch for c in model.classes):
        causes.append("the rate counts batches, and each brings several jobs")
    if any(c.return_chance for c in model.classes):
        causes.append("each return of a job brings more work")
    plain = math.fsum(c.rate * c.service.moment(1) for c in model.classes) / model.capacity
    if request.by_notation and (plain >= 1 or not causes):
        causes.append(f"{advice('service')} is the mean time of a service, not its rate")
    return "; ".join([f"the load is {model.load:.4g}, so the queue grows without limit", *causes])


def _prediction(
    request: ModelRequest, rule: Labelled, wanted: Wanted, before: Sequence[Message]
) -> Prediction:
    with gathered() as said:
        found = prediction_for(request, rule, wanted)
        if found.overall.wait.mean == math.inf and request.model.load >= 1:
            note("overloaded", _why_overloaded(request))
    return attrs.evolve(found, messages=once([*before, *said]), inner=request.modelled)
