"""Asks a discipline's predictor, and completes its answer."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from waitline.analysis.absent import for_every_class, stand_in
from waitline.analysis.coverage import (
    covered_means,
    has_newer_features,
    require_handled_beyond_means,
)
from waitline.analysis.implied import (
    goodput_of,
    is_retried,
    queue_length_of,
    rate_of,
    with_what_follows,
)
from waitline.analysis.over_time import prediction_over
from waitline.analysis.spread import Spreads, mixed, warn_of_error
from waitline.errors import InputError, NoFormulaError, PluginError, require_count
from waitline.maths import Duration, Erlang, require_mg1
from waitline.messages import warn
from waitline.model.features import has_only
from waitline.model.model import JobClass, Model, arriving, unit_of
from waitline.model.standstill import require_time_to_pass
from waitline.model.stretch import Stretch
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline, Means
from waitline.plugin.registry import Labelled
from waitline.request.models import ModelRequest
from waitline.results.figures import FIGURES, P_WAIT, WAIT_GIVEN_WAIT, Combined
from waitline.results.percentiles import USUAL, Percents
from waitline.results.results import MANY_CLASSES, AtSize, Measure, Prediction, Summary
from waitline.results.station_figures import with_admitted
from waitline.types import Options

_MOST_NUMBERS = 10**5


@attrs.frozen
class Wanted:
    """What a prediction is to have besides its means."""

    sizes: list[float]
    spreads: bool
    """Whether it has variances and the usual percentiles, where those are known."""
    number_in_system: int | None


def prediction_for(request: ModelRequest, rule: Labelled, wanted: Wanted) -> Prediction:
    """Returns the prediction under one of a request's rules, and warns of what it lacks."""
    model, within = request.model, request.within
    require_time_to_pass(model)
    if request.stretch:
        _require_no_more_than_means(request.percents, wanted)
        return attrs.evolve(prediction_in(request.stretch, rule, within), unit=unit_of(model))
    try:
        found = prediction_of(model, rule, wanted.sizes, within)
    except NoFormulaError:
        alone = _figures_alone(model, rule) if not wanted.sizes and within is None else None
        if alone is None:
            raise
        return alone
    if "approximation" in found.figures:
        why = found.figures["approximation"]
        warn("approximation", f"the prediction of {found.discipline} is an approximation: {why}")
    unknown = [name for name, summary in found.classes.items() if summary.service_level is None]
    if unknown and within is not None:
        warn(
            "no-service-level",
            f"{found.discipline} has no formula for the service level of class {unknown[0]!r} in "
            "this model; simulate gives it",
        )
    if wanted.number_in_system is not None:
        rows = _numbers(model, rule, wanted.number_in_system)
        found = attrs.evolve(found, figures={**found.figures, "number_in_system": rows})
    return _with_spreads(found, request.percents) if wanted.spreads else found


def _require_no_more_than_means(percents: Percents, wanted: Wanted) -> None:
    """Refuse, or warn of, what no prediction over time has."""
    if wanted.sizes:
        raise InputError("there are no means by size over time; leave sizes out")
    if wanted.number_in_system is not None:
        raise NoFormulaError("the number in the system is not predicted over time; leave it out")
    missing = "no distribution is predicted over time; simulate has percentiles"
    if {*percents} - {*USUAL}:
        raise NoFormulaError(missing)
    if percents:
        warn("no-percentiles", missing)


def _numbers(model: Model, discipline: Labelled, most: int) -> list[dict[str, float]]:
    most = require_count("number-in-system", most, 0)
    if most > _MOST_NUMBERS:
        raise InputError(f"number-in-system must be at most {_MOST_NUMBERS:,}")
    label, rule = discipline
    with _blaming(f"the number in the system under {label}", "Leave number-in-system out"):
        require_handled_beyond_means(model, rule)
        if model.load >= 1 and not (model.limit or any(c.patience for c in model.classes)):
            raise NoFormulaError("it grows without limit")
        chances = np.asarray(rule.number_in_system(arriving(model), most), float)
    pairs = zip(chances.tolist(), np.maximum(1 - np.cumsum(chances), 0).tolist(), strict=True)
    return [{"jobs": n, "chance": p, "more": rest} for n, (p, rest) in enumerate(pairs)]


def _figures_alone(model: Model, discipline: Labelled) -> Prediction | None:
    """Returns the further figures of a discipline that has no predictor, if it has any.

    That prediction has no classes, and NaN for its means.
    """
    label, rule = discipline
    has_a_predictor = type(rule).predict is not Discipline.predict
    if has_a_predictor or not has_only(model, {*rule.handles} - {"limit"}):
        return None
    with _blaming(label):
        figures = dict(rule.figures(stand_in(model)))
    unknown = Summary(wait=Measure(math.nan), sojourn=Measure(math.nan))
    return Prediction(label, unknown, {}, figures) if figures else None


def _with_spreads(found: Prediction, more: Percents) -> Prediction:
    later = len(found.classes) > MANY_CLASSES and not more
    spreads = Spreads(more, later)
    with _blaming(found.discipline):
        overall = spreads.added_to(found.overall)
        classes = {name: spreads.added_to(summary) for name, summary in found.classes.items()}
    if later:
        return attrs.evolve(found, overall=overall, classes=classes)
    unknown = [name for name, summary in classes.items() if not summary.wait.percentiles]
    if more and unknown:
        warn(
            "no-percentiles",
            f"{found.discipline} has no formula for the percentiles of class {unknown[0]!r} in "
            "this model; simulate gives them",
        )
    measures = (m for s in (overall, *classes.values()) for m in (s.wait, s.sojourn))
    error = max(m.percentile_error or 0 for m in measures)
    if error:
        warn_of_error(found.discipline, error)
    return attrs.evolve(found, overall=overall, classes=classes)


def prediction_in(stretch: Stretch, discipline: Labelled, within: float | None) -> Prediction:
    label, rule = discipline
    with _blaming(label):
        require_handled_beyond_means(arriving(stretch.model), rule)
        return prediction_over(stretch, label, rule, within)


def prediction_of(
    model: Model, discipline: Labelled, points: list[float], within: float | None
) -> Prediction:
    label, rule = discipline

    def completed(asked: Model) -> list[Means]:
        answers = means_of(asked, label, rule)
        if not has_newer_features(asked):
            return _completed(asked, rule, answers)
        with _blaming(label):
            pairs = zip(asked.classes, answers, strict=True)
            return [with_what_follows(asked, c, means) for c, means in pairs]

    answers = for_every_class(model, rule.traits, completed)
    with _blaming(label):
        same_for_all = rule.traits.blind and rule.traits.preemptive is False
        known_by_size = same_for_all or all(answer.wait_by_size for answer in answers)
        retries = any(map(is_retried, model.classes))
        comes_back = retries or any(c.return_chance for c in model.classes)
        if points and (model.limit or model.speeds or comes_back or not known_by_size):
            raise NoFormulaError("its predictor gives no wait by size")
        pairs = list(zip(model.classes, answers, strict=True))
        summaries = [_of_class(c, answer, points, within) for c, answer in pairs]
        figures = {} if model.limit else dict(rule.figures(stand_in(model)))
    why = next((means.approximation for means in answers if means.approximation), None)
    if why:
        figures["approximation"] = why
    present = [summary for c, summary in zip(model.classes, summaries, strict=True) if c.rate]
    overall = _of_all([rate_of(c, answer) for c, answer in pairs if c.rate], present)
    # Where classes fare differently at one size, there is no figure for that size alone.
    if all(summary.by_size == present[0].by_size for summary in present):
        overall = attrs.evolve(overall, by_size=present[0].by_size)
    if model.limit and not retries:  # a job that is retried has waited by the time it is lost
        overall, *summaries = map(with_admitted, (overall, *summaries))
    classes = dict(zip(model.names, summaries, strict=True))
    return Prediction(label, overall, classes, figures, within, unit=unit_of(model))


def means_of(model: Model, label: str, rule: Discipline) -> list[Means]:
    """Returns the predictor's own answer, once it has been checked."""
    with _blaming(label):
        answers = covered_means(model, rule)
        answers = list(answers) if isinstance(answers, Iterable) else []
        if len(answers) != len(model.classes) or not all(isinstance(a, Means) for a in answers):
            raise PluginError("must predict a list of one Means for each class")
        if not all(answer.wait >= 0 for answer in answers):
            raise PluginError("predicted a wait that is negative or not a number")
        return answers


@contextlib.contextmanager
def _blaming(label: str, cure: str = "Use simulate instead") -> Iterator[None]:
    try:
        with blaming(label):
            yield
    except NoFormulaError as error:
        raise NoFormulaError(f"cannot predict {label}: {error}. {cure}.") from None


def _completed(model: Model, rule: Discipline, answers: list[Means]) -> list[Means]:
    """Returns the answers with what holds for every rule that has these traits."""
    traits, patient = rule.traits, not any(c.patience for c in model.classes)
    p_wait = None
    loses = traits.drops is not False or (any(a.p_lost for a in answers) and not model.limit)
    if traits.work_conserving and traits.preemptive is False and not loses:
        with contextlib.suppress(NoFormulaError):
            if model.servers == 1 and patient:
                require_mg1(model)
                p_wait = min(model.load, 1.0)
            elif traits.blind:
                p_wait = Erlang.of(model).p_wait

    def filled(c: JobClass, means: Means) -> Means:
        fits = model.load < 1 or means.wait < math.inf
        whole = traits.work_conserving and patient and fits and not (model.speeds or model.limit)
        wait = means.wait_distribution
        impartial = traits.blind and traits.preemptive is False  # to the job's own size
        apart = patient and impartial and not (means.p_lost or model.speeds)
        served = 1 - (means.p_lost or 0) - (means.p_abandon or 0)
        if served < 1 and means.sojourn is None and not impartial:
            warn(
                "sizes-assumed",
                "its predictor loses jobs but gives no sojourn, so those that are served are taken "
                "to have the usual sizes",
            )
        if loses and (means.p_lost is None or not impartial):
            whole = False
        implied: dict[str, Any] = {
            "sojourn_distribution": wait + Duration.of(c.service) if wait and apart else None,
            "service_level": wait.cdf if wait and patient and not means.p_lost else None,
            "p_wait": p_wait,
            "p_abandon": None if c.patience else 0.0,
            "utilisation": served * c.load / model.servers if whole else None,
            "sojourn": means.wait + served * c.service.moment(1) if served < 1 else None,
        }
        return attrs.evolve(
            means, **{k: v for k, v in implied.items() if getattr(means, k) is None}
        )

    return [filled(c, means) for c, means in zip(model.classes, answers, strict=True)]


def _of_class(
    job_class: JobClass, means: Means, sizes: list[float], within: float | None
) -> Summary:
    by_size = None
    if sizes:
        curve = means.wait_by_size
        waits = np.broadcast_to(curve(np.array(sizes)) if curve else means.wait, len(sizes))
        by_size = tuple(
            AtSize(size, Measure(wait), Measure(size * (1 - (means.p_abandon or 0)) + wait))
            for size, wait in zip(sizes, waits.astype(float).tolist(), strict=True)
        )
    sojourn = means.wait + job_class.service.moment(1) if means.sojourn is None else means.sojourn
    rate, number_waiting = rate_of(job_class, means), None
    if means.delay is not None and means.number_in_service is not None:
        number_waiting = rate and rate * means.delay  # Little's law
    p_wait, given, level = means.p_wait, means.wait_given_wait, None
    with contextlib.suppress(NoFormulaError):  # a transform needs more than two moments
        if p_wait is None and means.wait_distribution:
            p_wait = means.wait_distribution.tail(0)
        if means.service_level and within is not None:
            level = float(means.service_level(within))
    if given is None and p_wait:
        given = means.wait / p_wait
    attempts = means.attempts_per_job
    return Summary(
        p_wait=p_wait,
        p_abandon=means.p_abandon,
        service_level=level,
        wait_given_wait=given,
        queue_length=queue_length_of(job_class, means),
        throughput=means.throughput,
        goodput=goodput_of(job_class, means),
        attempts_per_job=None if attempts is None else Measure(float(attempts)),
        utilisation=means.utilisation,
        wait=Measure(float(means.wait), distribution=means.wait_distribution),
        sojourn=Measure(float(sojourn), distribution=means.sojourn_distribution),
        wasted=None if means.wasted is None else Measure(float(means.wasted)),
        p_lost=means.p_lost,
        delay=None if means.delay is None else Measure(float(means.delay)),
        completion=None if means.completion is None else Measure(float(means.completion)),
        number_waiting=number_waiting,
        number_in_service=means.number_in_service,
        by_size=by_size,
    )


def _of_all(rates: Sequence[float], summaries: Sequence[Summary]) -> Summary:
    """Returns those figures of all jobs that are known for every class."""
    total = math.fsum(rates)
    shares = [rate / total for rate in rates]
    found: Options = {}
    for name, figure in FIGURES.items():
        parts = [getattr(summary, name) for summary in summaries]
        if None in parts:
            continue
        if figure.combined is Combined.SUM:
            found[name] = math.fsum(parts)
        elif figure.combined is Combined.BY_ARRIVALS:
            found[name] = _weighted(parts, shares)
        elif figure is WAIT_GIVEN_WAIT and P_WAIT.name in found:
            chances = np.array([summary.p_wait for summary in summaries])
            weights = shares * (chances if np.ptp(chances) else np.ones(len(shares)))
            found[name] = float(np.array(parts) @ weights / weights.sum())
    return Summary(**found)


def _weighted(parts: Sequence[Any], shares: Sequence[float]) -> Any:
    """Returns the mean of the classes' measures, or of their plain numbers."""
    if isinstance(parts[0], Measure):
        return mixed(parts, shares)
    return parts[0] if len(set(parts)) == 1 else float(np.array(parts) @ shares)
