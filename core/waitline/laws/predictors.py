"""Laws on a discipline's predictor."""

import math
from collections.abc import Iterator

import hypothesis
import numpy as np
from hypothesis import strategies as st

from waitline.analysis.predict import means_of, predict
from waitline.analysis.replay import replay
from waitline.data.model import JobClass, Model
from waitline.data.results import Prediction
from waitline.data.sampling import sample
from waitline.errors import InputError, NoFormulaError, PluginError
from waitline.laws.law import BreachError, ExemptError, law
from waitline.laws.strategies import models
from waitline.laws.subject import Subject
from waitline.laws.traits import bound, require
from waitline.maths import Sizes, residual_work, stretch
from waitline.maths.intervals import PARTS, Batched
from waitline.maths.quadrature import TOLERANCE
from waitline.plugin.discipline import Discipline, Means

FALSE_ALARMS = 1e-3  # the most that a right predictor risks of failing `agreement`
_FIRST_LOOK = 100_000  # jobs
_SUSPICIOUS = 2.5  # standard errors, after which a second and longer replay decides

# Each row is a class: its rate and its service. Unequal classes, atoms, and one M/M/N system.
_MODELS = [
    (1, [(0.5, "deterministic:value=1")]),
    (1, [(0.3, "erlang:k=2:mean=0.5"), (0.2, "uniform:low=0.5:high=3.5")]),
    (
        1,
        [
            (0.2, "discrete:values=0.5,2:probs=2/3,1/3"),
            (0.4, "exponential:mean=0.5"),
            (0.1, "deterministic:value=2"),
        ],
    ),
    (1, [(0.35, "exponential:mean=1"), (0.25, "exponential:mean=1")]),
    (3, [(1.2, "exponential:mean=1"), (0.9, "exponential:mean=1")]),
]


def _require_predictor(subject: Subject) -> None:
    if type(subject.discipline).predict is Discipline.predict:
        raise ExemptError("it has no predictor")


@law("kleinrock-predicted", "Its predicted waits hold as much work as FCFS's.", after=())
def kleinrock_predicted(subject: Subject) -> None:
    _require_predictor(subject)
    require(subject, "work_conserving")
    preempts = not bound(subject, "preemptive")
    blind = bound(subject, "blind")
    if preempts and not blind:
        raise ExemptError("it both preempts and looks at sizes")
    refusals: list[str] = []

    def test(model: Model) -> None:
        try:
            pairs = zip(
                model.classes, means_of(model, subject.label, subject.discipline), strict=True
            )
            work = [_work_held(model, c, means, preempts, blind) for c, means in pairs]
        except PluginError as error:
            raise BreachError(str(error), model=model) from None
        except (NoFormulaError, InputError) as error:
            refusals.append(str(error))
            hypothesis.reject()
        found = math.fsum(work)
        hypothesis.assume(not math.isnan(found))
        expected = model.load * stretch(residual_work(model.classes), model.load)
        if not math.isclose(found, expected, rel_tol=10 * TOLERANCE):
            what = "the work held by predicted waits, against load * W0 / (1 - load)"
            raise BreachError(what, found, expected, model=model)

    kinds = [
        models(classes=subject.classes, services=["exponential" if preempts else "deterministic"])
    ]
    try:
        subject.search(st.one_of(*kinds, models(classes=subject.classes)), test, effort=1 / 5)
    except ExemptError:
        raise ExemptError(refusals[0] if refusals else "it gives no wait by size") from None


def _work_held(model: Model, c: JobClass, means: Means, preempts: bool, blind: bool) -> float:
    """The work that a class's waiting adds to the system, or NaN if its means do not settle that.

    A job holds its remaining service for as long as it waits. Without preemption that is its whole
    size. Under a blind rule, it holds the slice of its service at age x while it waits to reach x.
    """
    curve, sizes = means.wait_by_size, Sizes(model)
    if curve:
        if preempts:
            return c.rate * sizes.mean_area(curve, c)
        return c.rate * sizes.mean(lambda x: x * curve(x), c)
    mean, second = c.service.moment(1), c.service.moment(2)
    if preempts:  # only an exponential job has a mean remainder that does not depend on its age
        return c.load * means.wait if type(c.service) is type(c.gaps) else math.nan
    return c.load * means.wait if blind or math.isclose(second, mean**2) else math.nan


@law("agreement", "Its predictions agree with long replays of several models.")
def agreement(subject: Subject) -> None:
    from scipy.special import stdtrit

    _require_predictor(subject)
    predictions = list(_predictions(subject))
    count = sum(len(model.classes) for model, _ in predictions) * len(_FIGURES)
    limit = stdtrit(PARTS - 1, 1 - FALSE_ALARMS / count / 2)  # Bonferroni's
    jobs = _FIRST_LOOK * (2 if subject.compiles else 1)
    for model, prediction in predictions:
        first = _differences(subject, model, prediction, jobs, 2 * subject.seed)
        if max(errors for errors, _ in first) > _SUSPICIOUS:
            second = _differences(subject, model, prediction, 5 * jobs, 2 * subject.seed + 1)
            errors, breach = max(second, key=lambda pair: pair[0])
            if errors > limit:
                raise breach


def _predictions(subject: Subject) -> Iterator[tuple[Model, Prediction]]:
    refusals = []
    for servers, rows in _MODELS:
        pairs = zip(subject.classes, rows, strict=False)
        model = Model([JobClass(name=n, rate=r, service=s) for n, (r, s) in pairs], servers)
        try:
            yield model, predict(model, subject.discipline)
        except PluginError as error:
            raise BreachError(str(error), model=model) from None
        except (NoFormulaError, InputError) as error:
            refusals.append(str(error))
    if len(refusals) == len(_MODELS):
        raise ExemptError(refusals[0])


_FIGURES = ("wait", "delay", "completion", "number_in_service")


def _differences(
    subject: Subject, model: Model, prediction: Prediction, jobs: int, seed: int
) -> Iterator[tuple[float, BreachError]]:
    """How many standard errors a replay is from each figure, and the breach that would be."""
    trace = sample(model, jobs, seed=seed)
    try:
        run = replay(trace, subject.discipline, model.servers, seed=seed)
    except PluginError as error:
        raise BreachError(str(error), model=model) from None
    except InputError as error:
        raise ExemptError(f"a sampled trace will not do: {error}") from None
    members = trace._grouping.members()
    for c in model.classes:
        rows = members[c.name][100:-100]  # at these loads the queue forgets in a few dozen jobs
        completion = run.sojourn[rows] - run.delay[rows]
        columns = [run.wait[rows], run.delay[rows], completion, c.rate * completion]
        for name, values in zip(_FIGURES, columns, strict=True):
            figure = getattr(prediction.classes[c.name], name)
            if figure is None:
                continue
            predicted = getattr(figure, "mean", figure)
            batched = Batched.of(values, np.arange(1, PARTS) * len(rows) // PARTS)
            spread = max(batched.standard_error(), 1e-9)
            what = (
                f"predicted mean {name.replace('_', ' ')} of class {c.name}, against a replay of "
                f"{jobs:,} jobs with standard error {spread:.2g}"
            )
            breach = BreachError(what, predicted, batched.mean, model=model)
            yield abs(predicted - batched.mean) / spread, breach
