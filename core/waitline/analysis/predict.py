"""Asks a discipline's predictor, and completes its answer."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from waitline.data.model import JobClass, Model
from waitline.data.results import AtSize, Measure, Prediction, Summary
from waitline.errors import InputError, NoFormulaError, PluginError
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline, Means
from waitline.plugin.registry import resolve


def predict(
    model: Model, discipline: str | Discipline, *, sizes: Iterable[float] = ()
) -> Prediction:
    """The analytic steady-state means of `model` under `discipline`.

    Each summary's `by_size` then has the means for a job of each of `sizes`. Raises NoFormulaError
    where no formula is known.
    """
    require_model(model)
    label, rule = resolve(discipline)
    points = [float(size) for size in sizes]
    if bad := [size for size in points if not 0 <= size < math.inf]:
        raise InputError(f"sizes must be 0 or more and finite, not {bad[0]:g}")
    answers = means_of(model, label, rule)
    with _blaming(label):
        same_for_all = rule.traits.blind and rule.traits.preemptive is False
        if points and not (same_for_all or all(answer.wait_by_size for answer in answers)):
            raise NoFormulaError("its predictor gives no wait by size")
        summaries = [_of_class(c, a, points) for c, a in zip(model.classes, answers, strict=True)]
        figures = dict(rule.figures(model))
    overall = _of_all(model, summaries)
    # Where classes fare differently at one size, there is no figure for that size alone.
    if all(summary.by_size == summaries[0].by_size for summary in summaries):
        overall = attrs.evolve(overall, by_size=summaries[0].by_size)
    return Prediction(label, overall, dict(zip(model.names, summaries, strict=True)), figures)


def means_of(model: Model, label: str, rule: Discipline) -> list[Means]:
    """The predictor's own answer, checked."""
    with _blaming(label):
        answers = rule.predict(model)
        answers = list(answers) if isinstance(answers, Iterable) else []
        if len(answers) != len(model.classes) or not all(isinstance(a, Means) for a in answers):
            raise PluginError("must predict a list of one Means for each class")
        if not all(answer.wait >= 0 for answer in answers):
            raise PluginError("predicted a wait that is negative or not a number")
        return answers


@contextlib.contextmanager
def _blaming(label: str) -> Iterator[None]:
    try:
        with blaming(label):
            yield
    except NoFormulaError as error:
        raise NoFormulaError(f"cannot predict {label}: {error}. Use simulate instead.") from None


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(
            f"model must be a Model, not {type(model).__name__}; "
            "use waitline.read_model or waitline.Model"
        )


def _of_class(job_class: JobClass, means: Means, sizes: list[float]) -> Summary:
    by_size = None
    if sizes:
        curve = means.wait_by_size
        waits = np.broadcast_to(curve(np.array(sizes)) if curve else means.wait, len(sizes))
        by_size = tuple(
            AtSize(size, Measure(wait), Measure(size + wait))
            for size, wait in zip(sizes, waits.astype(float).tolist(), strict=True)
        )
    sojourn = means.wait + job_class.service.moment(1) if means.sojourn is None else means.sojourn
    number_waiting = None
    if means.delay is not None and means.number_in_service is not None:
        number_waiting = job_class.rate * means.delay  # Little's law
    return Summary(
        wait=Measure(float(means.wait)),
        sojourn=Measure(float(sojourn)),
        wasted=None if means.wasted is None else Measure(float(means.wasted)),
        p_lost=means.p_lost,
        delay=None if means.delay is None else Measure(float(means.delay)),
        completion=None if means.completion is None else Measure(float(means.completion)),
        number_waiting=number_waiting,
        number_in_service=means.number_in_service,
        by_size=by_size,
    )


def _of_all(model: Model, summaries: Sequence[Summary]) -> Summary:
    shares = [c.rate / model.rate for c in model.classes]
    figures: dict[str, object] = {}
    for name in ("wait", "sojourn", "delay", "completion", "wasted"):
        measures = [getattr(summary, name) for summary in summaries]
        if None not in measures:
            means = (share * m.mean for share, m in zip(shares, measures, strict=True))
            figures[name] = Measure(math.fsum(means))
    for name in ("number_waiting", "number_in_service"):
        numbers = [getattr(summary, name) for summary in summaries]
        if None not in numbers:
            figures[name] = math.fsum(numbers)
    if None not in (lost := [summary.p_lost for summary in summaries]):
        figures["p_lost"] = float(np.array(lost) @ shares)
    return Summary(**figures)  # type: ignore[arg-type]
