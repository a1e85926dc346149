"""Exact identities that a predictor must meet, even on models that no replay could judge."""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from waitline.analysis.coverage import has_newer_features
from waitline.analysis.implied import is_retried, rate_of, with_what_follows
from waitline.analysis.replay import Replay
from waitline.api.read import sample
from waitline.errors import InputError, PluginError
from waitline.laws.breach import BreachError, ExemptError, PassedOverError
from waitline.laws.law import law
from waitline.laws.predicting import (
    CLOSE,
    asking,
    require_predictor,
    require_same_means,
    some_models,
)
from waitline.laws.search import search_models
from waitline.laws.strategies import staple_models
from waitline.laws.subject import Subject
from waitline.laws.traits import bound
from waitline.maths import Sizes
from waitline.model.model import JobClass, Model, setup_of
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline, Means
from waitline.trace.trace import altered

_JOBS = (500, 100_000)  # of the replays that must be the same, the shorter first


@law("derived", "Its own formula gives the waits that follow from its rank.")
def derived(subject: Subject) -> None:
    from waitline.ranks.derived import Derived

    require_predictor(subject)
    rule, scheduler = subject.discipline, subject.plain_replay.loop.scheduler
    if type(rule).rank is Discipline.rank or not scheduler.__module__.startswith("waitline.ranks"):
        raise ExemptError("it is not served by a rank")

    def from_rank(model: Model) -> list[Means]:
        with blaming(subject.label):
            theory = Derived(rule.rank, model, rule.traits.preemptive is not False, rule.continuous)
            return [Means(wait) for wait in theory.waits()[:, 0].tolist()]

    def test(model: Model) -> None:
        if has_newer_features(model):
            raise PassedOverError
        other = functools.partial(from_rank, model)
        require_same_means(model, subject.means(model), other, "that derived from its rank")

    if not search_models(subject, some_models(subject), test):
        raise ExemptError("no formula can be derived from its rank")


@law("coherence", "The figures that it predicts for a class agree with one another.", after=())
def coherence(subject: Subject) -> None:
    require_predictor(subject)

    def test(model: Model) -> None:
        for c, means in zip(model.classes, subject.means(model), strict=True):
            if means.wait == math.inf or not c.rate:
                continue
            with asking(subject, model):
                pairs = list(_pairs(subject, model, c, means))
            for name, found, expected in pairs:
                least = 1e-9 * (1 + c.service.moment(1))
                if not math.isclose(found, expected, rel_tol=CLOSE, abs_tol=least):
                    raise BreachError(name.format(f"class {c.name}"), found, expected, model=model)

    if not search_models(subject, some_models(subject, varied=True), test):
        raise ExemptError(next(iter(subject.refusals), "its predictions are approximate"))


def _pairs(
    subject: Subject, model: Model, c: JobClass, means: Means
) -> Iterator[tuple[str, float, float]]:
    """Yields what is compared, and the two figures that should be equal."""
    all_served = not (means.p_lost or c.patience or model.speeds or model.limit)
    comes_back = c.return_chance or is_retried(c)
    if has_newer_features(model):
        means = with_what_follows(model, c, means)
    sojourn = means.wait + c.service.moment(1) if means.sojourn is None else means.sojourn
    if c.population and c.think:
        clients = rate_of(c, means) * (sojourn + c.think.moment(1))
        what = "throughput times sojourn plus thinking of {}, against its population"
        yield what, clients, c.population
    if means.delay is not None:
        most = (
            means.wait
            if bound(subject, "preemptive") and not comes_back
            else min(means.delay, means.wait)
        )
        yield "mean delay of {} before its first start, against its wait", means.delay, most
    if means.completion is not None and all_served:
        if means.delay is not None:
            what = "delay plus completion time of {}, against its sojourn"
            yield what, means.delay + means.completion, sojourn
        if means.number_in_service is not None:
            what = "number in service of {}, against Little's law"
            yield what, means.number_in_service, rate_of(c, means) * means.completion
    if means.wait_by_size and all_served and not (means.wasted or comes_back):
        mean = Sizes(model, corners=means.corners).mean(means.wait_by_size, c)
        yield "wait by size of {}, averaged over its sizes, against its wait", mean, means.wait
    for name, time, mean in [
        ("wait", means.wait_distribution, means.wait),
        ("sojourn", means.sojourn_distribution, sojourn),
    ]:
        if time:
            yield f"mean of the distribution of the {name} of {{}}", time.mean, mean


@law("symmetry", "Where the order of the classes changes no replay, it changes no prediction.")
def symmetry(subject: Subject) -> None:
    require_predictor(subject)
    differs = False

    def test(model: Model) -> None:
        nonlocal differs
        if len(model.classes) == 1 or differs:
            raise PassedOverError
        pairs = zip(model.classes[::-1], model.names, strict=True)
        mirror = attrs.evolve(model, classes=[attrs.evolve(c, name=name) for c, name in pairs])
        if not (subject.has_time_for(mirror) or model in staple_models(subject.many_classes)):
            raise PassedOverError
        pairs_of_means = zip(
            model.names, subject.means(model), subject.means(mirror)[::-1], strict=True
        )
        for name, means, mirrored in pairs_of_means:
            if not math.isclose(means.wait, mirrored.wait, rel_tol=10 * CLOSE, abs_tol=1e-9):
                differs = not all(_replays_alike(subject, model, mirror, n) for n in _JOBS)
                if differs:
                    return
                what = f"predicted wait of class {name}, against that with the classes reversed"
                raise BreachError(what, means.wait, mirrored.wait, model=model)

    if not search_models(subject, some_models(subject), test) or differs:
        raise ExemptError(
            "the order of the classes matters" if differs else "it predicts for no such model"
        )


def _replays_alike(subject: Subject, model: Model, mirror: Model, jobs: int) -> bool:
    try:
        trace = sample(model, jobs, seed=subject.seed)
        names = dict(zip(model.names, model.names[::-1], strict=True))
        other = altered(trace, job_class=[names[name] for name in trace.job_class], model=mirror)
        runs = [Replay(t, subject.rule, setup_of(model)).finish() for t in (trace, other)]
    except (InputError, PluginError):
        return False
    return bool(np.array_equal(runs[0].departure, runs[1].departure))
