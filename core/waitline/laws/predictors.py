"""Laws of conservation, on a discipline's predictor: of work, and of jobs that abandon."""

import itertools
import math

from hypothesis import strategies as st

from waitline.analysis.coverage import has_newer_features
from waitline.distributions.light import Exponential
from waitline.errors import NoFormulaError
from waitline.laws.breach import BreachError, ExemptError, PassedOverError
from waitline.laws.law import law
from waitline.laws.predicting import asking, newer_models, require_predictor, some_models
from waitline.laws.search import drawn, search_models
from waitline.laws.strategies import models
from waitline.laws.subject import Subject
from waitline.laws.traits import bound, require
from waitline.maths import Erlang, Sizes, require_mg1, residual_work, stretch
from waitline.maths.quadrature import TOLERANCE
from waitline.model.features import has_only
from waitline.model.model import JobClass, Model, clients_of, job_rate
from waitline.plugin.discipline import Means


@law("kleinrock-predicted", "Its predicted waits hold as much work as FCFS's.", after=())
def kleinrock_predicted(subject: Subject) -> None:
    require_predictor(subject)
    require(subject, "work_conserving", "drops")
    preempts = not bound(subject, "preemptive")
    blind = bound(subject, "blind")
    if preempts and not blind:
        raise ExemptError("it both preempts and looks at sizes")

    def test(model: Model) -> None:
        in_batches = any(c.batch for c in model.classes)
        expected = _work_waiting_in_batches(model) if in_batches else _work_waiting(model, blind)
        pairs = zip(model.classes, subject.means(model), strict=True)
        with asking(subject, model):
            found = math.fsum(_work_held(model, c, means, preempts, blind) for c, means in pairs)
        if math.isnan(found):
            raise PassedOverError
        if not math.isclose(found, expected, rel_tol=10 * TOLERANCE):
            source = "load * W0 / (1 - load)" if model.servers == 1 else "Erlang C"
            source = "the mean work of its batches" if in_batches else source
            what = f"the work held by predicted waits, against {source}"
            raise BreachError(what, found, expected, model=model)

    few = subject.classes, "exponential" if preempts else "deterministic"
    count = math.ceil(subject.examples / 10)
    settled = drawn(models(classes=few[0], services=few[1:]), few, count, subject.seed)
    every = itertools.chain(settled, some_models(subject), newer_models(subject))
    if not search_models(subject, every, test):
        raise ExemptError(next(iter(subject.refusals), "it gives no wait by size"))


def _work_waiting(model: Model, blind: bool) -> float:
    """Returns the sum of load times wait under FCFS, where that binds other rules."""
    if model.load >= 1 or model.limit or any(c.patience for c in model.classes):
        raise PassedOverError
    if has_newer_features(model):
        raise PassedOverError
    try:
        if model.servers > 1 and blind:
            return model.load * model.servers * Erlang.of(model).wait
        require_mg1(model)
    except NoFormulaError:
        raise PassedOverError from None
    return model.load * stretch(residual_work(model.classes), model.load)


def _work_waiting_in_batches(model: Model) -> float:
    """Returns the same sum: the work in an M/G/1 queue of whole batches, less that in service."""
    if model.load >= 1 or not has_only(model, {"batch"}):
        raise PassedOverError
    of_batches = of_jobs = 0.0
    for c in model.classes:
        pairs = c.batch.moment(2) - c.batch.moment(1) if c.batch else 0
        residual = job_rate(c) * c.service.moment(2) / 2
        of_jobs += residual
        of_batches += residual + c.rate * pairs * c.service.moment(1) ** 2 / 2
    if of_jobs == math.inf:
        raise PassedOverError
    return of_batches / (1 - model.load) - of_jobs


@law("achievable", "No set of classes is predicted to wait less than if it came first.", after=())
def achievable(subject: Subject) -> None:
    """The bounds of Coffman and Mitrani (1980). The sets that wait least are the ones to test."""
    require_predictor(subject)
    require(subject, "work_conserving", "drops", "preemptive", "blind")

    def test(model: Model) -> None:
        _work_waiting(model, blind=False)
        pairs = zip(subject.means(model), model.classes, strict=True)
        work = load = 0.0
        names = []
        for means, c in sorted(pairs, key=lambda pair: pair[0].wait):
            work, load = work + (c.load and c.load * means.wait), load + c.load
            names.append(c.name)
            least = load * stretch(residual_work(model.classes), load)
            if work < least * (1 - 10 * TOLERANCE):
                what = f"the work held by the waits of class {', '.join(names)}, against the least"
                raise BreachError(what, work, least, model=model)

    if not search_models(subject, some_models(subject), test):
        raise ExemptError(next(iter(subject.refusals), "its predictions are approximate"))


def _work_held(model: Model, c: JobClass, means: Means, preempts: bool, blind: bool) -> float:
    """Returns the work that a class's waiting adds, or NaN if its means do not settle that.

    A job holds its remaining service for as long as it waits. Without preemption that is its whole
    size. Under a blind rule, it holds the slice of its service at age x while it waits to reach x.
    """
    if not c.rate:
        return 0
    if model.servers > 1:  # every size is exponential
        return c.load * means.wait
    curve, sizes = means.wait_by_size, Sizes(model, corners=means.corners)
    if curve:
        if preempts:
            return job_rate(c) * sizes.mean_area(curve, c)
        return job_rate(c) * sizes.mean(lambda x: x * curve(x), c)
    mean, second = c.service.moment(1), c.service.moment(2)
    if preempts:  # only an exponential job has a mean remainder that does not depend on its age
        return c.load * means.wait if isinstance(c.service, Exponential) else math.nan
    return c.load * means.wait if blind or math.isclose(second, mean**2) else math.nan


@law("abandonment", "Its predicted rate of abandonment is its queue over the patience.", after=())
def abandonment(subject: Subject) -> None:
    require_predictor(subject)

    def test(model: Model) -> None:
        if any(c.timeout or clients_of(c).most_retries for c in model.classes):
            raise PassedOverError  # a backoff is waiting that uses up no patience
        for c, means in zip(model.classes, subject.means(model), strict=True):
            if means.p_abandon is None or not isinstance(c.patience, Exponential):
                raise PassedOverError
            found, expected = c.rate * means.p_abandon, c.rate * means.wait / c.patience.moment(1)
            if not math.isclose(found, expected, rel_tol=10 * TOLERANCE):
                what = f"rate of abandonment in class {c.name}, against its queue over its patience"
                raise BreachError(what, found, expected, model=model)

    def impatient(servers: int, patience: float, loads: list[float]) -> Model:
        laws = {"service": "exponential:mean=1", "patience": f"exponential:mean={patience}"}
        pairs = zip(subject.many_classes, loads, strict=False)
        return Model((JobClass(name=n, rate=load * servers, **laws) for n, load in pairs), servers)  # type: ignore[arg-type]

    loads = st.lists(st.sampled_from([0.5, 0.1, 1, 4]), min_size=1, max_size=6)
    shapes = st.tuples(st.sampled_from([1, 2, 5, 50]), st.sampled_from([2, 0.25, 30]), loads)
    usual = [(servers, 2.0, [0.25] * count) for servers, count in [(1, 3), (2, 3), (2, 10)]]
    others = drawn(shapes, "impatient", math.ceil(subject.examples / 5), subject.seed)
    if not search_models(subject, itertools.starmap(impatient, [*usual, *others]), test):
        raise ExemptError("it predicts no chance of abandoning under exponential patience")
