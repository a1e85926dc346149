"""Laws that hold a discipline's formulas to long replays."""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from waitline.analysis.any_replay import replay_of
from waitline.analysis.coverage import has_newer_features
from waitline.analysis.returns.closed import closed_sample, is_closed
from waitline.analysis.returns.replay import ReturningReplay
from waitline.api.predict import predict
from waitline.api.read import sample
from waitline.api.simulate import simulate
from waitline.distributions import distribution
from waitline.errors import InputError, NoFormulaError, PluginError
from waitline.facade import inner
from waitline.laws.breach import BreachError, ExemptError, PassedOverError
from waitline.laws.floats import COMPILES_RETURNS_FROM
from waitline.laws.law import law
from waitline.laws.predicting import FIGURES, asking, newer_models, require_predictor
from waitline.laws.subject import Subject
from waitline.laws.traits import bound
from waitline.messages import WaitlineWarning, raised
from waitline.model.features import has_only, require_only
from waitline.model.model import JobClass, Model, job_rate, setup_of
from waitline.plugin.discipline import RELEASED_FEATURES
from waitline.results.results import Measure, Prediction
from waitline.results.run import Run
from waitline.simulation.intervals import PARTS, Batched
from waitline.types import Column

FALSE_ALARMS = 1e-3  # the most that a right predictor risks of failing `agreement`
_FIRST_LOOK = 100_000  # jobs
_WITH_RETURNS = 15_000  # jobs
_RETURNS_FROM = 20  # examples
_SUSPICIOUS = 2.5  # standard errors, after which a second and longer replay decides

# Each row is a class: its rate, its service and any patience. Unequal classes, atoms, M/M/N, and
# M/M/N+M in overload.
_MODELS: list[tuple[int, list[tuple[Any, ...]]]] = [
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
    (2, [(rate, "exponential:mean=1", "exponential:mean=2") for rate in (1.3, 0.9)]),
]
_LIMITS = {1: 3, 4: 5}  # two of those models come again, with a limited room
_TEN_CLASSES = [
    (0.08 / mean, f"{family}={mean}")
    for family in ("exponential:mean", "deterministic:value")
    for mean in (1, 0.5, 2, 1, 1.5)
]
_VERY_VARIABLE = [
    (0.3, "discrete:values=0.5,200.5:probs=0.9975,0.0025"),
    (0.2, "exponential:mean=1"),
]


@law("agreement", "Its predictions agree with long replays of several models.")
def agreement(subject: Subject) -> str:
    from scipy.special import stdtrit

    require_predictor(subject, derived_will_do=True)
    models = list(dict.fromkeys([*subject.models, *_all_models(subject), *_newer(subject)]))
    answers = {model: _prediction(subject, model) for model in models}
    predictions = {m: answer for m, answer in answers.items() if isinstance(answer, Prediction)}
    if not predictions:
        raise ExemptError(str(answers[models[0]]))
    count = sum(len(model.classes) * _most_figures(model) for model in predictions)
    limit = stdtrit(PARTS - 1, 1 - FALSE_ALARMS / count / 2)  # Bonferroni's
    for model, prediction in predictions.items():
        jobs = _length(subject, model)
        first = _differences(subject, model, prediction, jobs, 2 * subject.seed)
        if max((errors for errors, _ in first), default=0) > _SUSPICIOUS:
            second = _differences(subject, model, prediction, 5 * jobs, 2 * subject.seed + 1)
            errors, breach = max(second, key=lambda pair: pair[0], default=(0, None))
            if breach and errors > limit:
                # Among ten classes, repeated work can make a tail too heavy for any replay.
                has_ten = len(model.classes) == len(_TEN_CLASSES)
                wasteful = has_ten and not bound(subject, "work_conserving")
                hard = wasteful or model in subject.models
                doubt = _doubt(subject, model, 5 * jobs) if hard else ""
                if not doubt:
                    raise breach
                answers[model] = f"a replay differs, but {doubt}"
    if not subject.own_model:
        return ""
    answer = answers[subject.own_model]
    if isinstance(answer, str):
        return f"but not on the given model: {answer}"
    if answer.overall.wait.mean == math.inf:
        return "but no replay can confirm the infinite wait of the given model"
    return "on the given model too"


def _has_returns(model: Model) -> bool:
    return not has_only(model, {*RELEASED_FEATURES, "batch"})


def _newer(subject: Subject) -> list[Model]:
    """Returns the models with newer features. A short search leaves out those with returns."""
    is_short = subject.examples < _RETURNS_FROM
    return [model for model in newer_models(subject) if not (is_short and _has_returns(model))]


def _most_figures(model: Model) -> int:
    return len(FIGURES) + (5 if has_newer_features(model) else 2)


def _length(subject: Subject, model: Model) -> int:
    """Returns the jobs of a first replay. A short one with returns saves compiling their loop."""
    compiles = subject.plain_replay.engine == "compiled"
    if _has_returns(model) and not (compiles and subject.examples >= COMPILES_RETURNS_FROM):
        return _WITH_RETURNS
    return _FIRST_LOOK * (2 if compiles else 1)


def _doubt(subject: Subject, model: Model, jobs: int) -> str:
    """Returns why a replay of a model that was not chosen to be easy may mislead."""
    doubts = simulate(model, subject.discipline, jobs=jobs, seed=subject.seed).warnings
    return next(iter(doubts), "")


def _model(names: Sequence[str], servers: int, rows: Sequence[tuple[Any, ...]]) -> Model:
    fields = ("rate", "service", "patience")
    pairs = zip(names, rows, strict=False)
    return Model(
        (JobClass(name=n, **dict(zip(fields, row, strict=False))) for n, row in pairs), servers
    )


def _models(subject: Subject) -> list[Model]:
    return [_model(subject.classes, servers, rows) for servers, rows in _MODELS]


def _other_stations(names: Sequence[str]) -> list[Model]:
    """Returns models for which a formula for M/G/1 or M/M/N must not be used."""
    smooth = JobClass(
        name=names[0], interarrival=distribution("erlang:k=3:mean=1.5"), service="erlang:k=2:mean=1"
    )
    bursts = {"rates": [0.1, 0.7], "switching": [[0, 0.1], [0.2, 0]]}
    bursty = JobClass(name=names[0], arrivals=bursts, service="erlang:k=2:mean=1")
    calm = JobClass(name=names[1], rate=0.4, service="exponential:mean=0.5")
    callers = [(1.2, "exponential:mean=1", f"exponential:mean={mean}") for mean in (0.5, 4)]
    return [
        Model([smooth]),
        Model([bursty, calm]),
        _model(names, 2, [(1.3, "deterministic:value=1")]),
        _model(names, 2, [(2.2, "exponential:mean=1", "uniform:low=0:high=3")]),
        _model(names, 2, callers),
        _model(names, 2, [(1.4, "erlang:k=4:mean=1")]),
        _model(names, 2, [(1.6, "exponential:mean=0.4"), (0.3, "exponential:mean=2")]),
        Model(_model(names, 1, [(1.2, "exponential:mean=1")]).classes, speeds=(2, 0.25)),
    ]


def _all_models(subject: Subject) -> list[Model]:
    models = _models(subject)
    models += [attrs.evolve(models[i], limit=limit) for i, limit in _LIMITS.items()]
    models += _other_stations(subject.classes)
    return models + [
        _model(subject.many_classes, 1, rows) for rows in (_TEN_CLASSES, _VERY_VARIABLE)
    ]


def _prediction(subject: Subject, model: Model) -> Prediction | str:
    """Returns the rule's prediction, or else the reason why there is none to compare."""
    try:
        with (
            raised("approximation"),
            subject.reach.watching(),
        ):
            prediction = predict(model, subject.discipline, percentiles=False)
    except PluginError as error:
        raise BreachError(str(error), model=model) from None
    except (NoFormulaError, InputError, WaitlineWarning) as error:
        return str(error)
    return prediction if prediction.classes else "it predicts no mean"


def _long_replay(subject: Subject, model: Model, jobs: int, seed: int) -> Run:
    try:
        rule, setup = subject.discipline, setup_of(model)
        if is_closed(model):
            trace, populations = closed_sample(model, jobs, seed)
            return ReturningReplay(trace, rule, setup, seed=seed, populations=populations).finish()
        return replay_of(_sample(model, jobs, seed=seed), rule, setup, seed=seed).finish()
    except PluginError as error:
        raise BreachError(str(error), model=model) from None
    except InputError as error:
        raise ExemptError(f"a sampled trace will not do: {error}") from None


_sample = functools.lru_cache(24)(sample)  # each discipline sees the same jobs


def _may_never_end(subject: Subject, model: Model) -> bool:
    """Returns whether the rule may start a very long job of this model again and again."""
    return model == _all_models(subject)[-1] and not bound(subject, "work_conserving")


def _tail(subject: Subject, model: Model, measure: Measure) -> tuple[float, float] | None:
    """Returns a time a little over the mean, and the chance of exceeding it.

    The time is one at which no atom is likely.
    """
    if measure.distribution and 0 < measure.mean < math.inf and len(model.classes) <= 3:
        time = float(f"{1.37 * measure.mean:.3g}") * (1 + 1e-4)
        with contextlib.suppress(PassedOverError), asking(subject, model), subject.reach.watching():
            return time, float(measure.distribution.tail(time))
    return None


def _differences(
    subject: Subject, model: Model, prediction: Prediction, jobs: int, seed: int
) -> Iterator[tuple[float, BreachError]]:
    """Yields how many standard errors a replay is from each figure, with the breach to raise."""
    given = model in subject.models
    if prediction.overall.wait.mean == math.inf and (given or _may_never_end(subject, model)):
        return
    run = _long_replay(subject, model, jobs, seed)
    members = inner(run.trace).classes.members()
    for c in model.classes:
        rows = members.get(c.name, np.arange(0))
        warm_up = max(len(rows) // 20, 100) if given else 100  # jobs, until the queue has filled
        rows = rows[warm_up:-100]
        if len(rows) < 10 * PARTS:
            continue
        summary = prediction.classes[c.name]
        rate = float(summary.throughput if c.population and summary.throughput else job_rate(c))
        completion = run.sojourn[rows] - run.delay[rows]
        columns: dict[str, Column] = {
            "wait": run.wait[rows],
            "delay": run.delay[rows],
            "completion": completion,
            "number_in_service": rate * completion,
            "wasted": run.wasted[rows],
            "sojourn": run.sojourn[rows],
            "p_lost": run.job_values("p_lost")[rows],
            "p_wait": run.job_values("p_wait")[rows],
            "p_abandon": run.job_values("p_abandon")[rows],
            "utilisation": (run.sojourn[rows] - run.wait[rows]) * rate / model.servers,
        }
        if summary.wait.mean == math.inf and not bound(subject, "work_conserving"):
            continue  # it may be served only once the arrivals end, and then nothing interrupts it
        figures = {name: getattr(summary, name) for name in FIGURES}
        ticks = inner(run).ticks
        if ticks.held is not None and ticks.queued is not None:
            columns["utilisation"] = ticks.lengths(ticks.held)[rows] * rate / model.servers
            columns["queue_length"] = ticks.lengths(ticks.queued)[rows] * rate
            columns["attempts_per_job"] = run.attempts[rows]
            figures |= {name: getattr(summary, name) for name in columns}
        if c.population:
            columns["time_between_jobs"] = np.diff(run.arrival[rows])
            figures["time_between_jobs"] = 1 / rate
        for name in ("wait", "sojourn"):
            tail = _tail(subject, model, figures[name])
            if tail:
                time, chance = tail
                over = f"p_{name}_over_{time:.3g}"
                figures[over], columns[over] = chance, columns[name] > time
        for name, figure in figures.items():
            if figure is None or (name == "utilisation" and (model.speeds or model.shifts)):
                continue
            predicted = getattr(figure, "mean", figure)
            if predicted == math.inf and not bound(subject, "work_conserving"):
                continue  # waste can make a queue unstable, and no replay shows an infinite mean
            batched = Batched.of(columns[name] * 1.0)
            spread = max(batched.standard_error(), 1e-9)
            too_rare_for_batches = given and np.count_nonzero(columns[name]) < 10 * PARTS
            if too_rare_for_batches:
                unit = 1 if name.startswith("p_") else c.service.moment(1)
                spread = max(spread, unit * PARTS / len(rows), abs(batched.mean) / 2)
            what = (
                f"predicted mean {name.replace('_', ' ')} of class {c.name}, against a replay of "
                f"{jobs:,} jobs with standard error {spread:.2g}"
            )
            breach = BreachError(what, predicted, batched.mean, model=model)
            yield abs(predicted - batched.mean) / spread, breach


@law("pseudo-conservation", "The weighted sum of its mean waits is what it says.")
def pseudo_conservation(subject: Subject) -> None:
    from scipy.special import stdtrit

    limit = stdtrit(PARTS - 1, 1 - FALSE_ALARMS / len(_MODELS) / 2)
    claims = [(model, _claim(subject, model)) for model in _models(subject)]
    stated = [(model, claim) for model, claim in claims if claim]
    if not stated:
        raise ExemptError("it states no such sum")
    for model, (weights, total) in stated:
        with contextlib.suppress(NoFormulaError):
            waits = [
                c.wait.mean
                for c in predict(model, subject.discipline, percentiles=False).classes.values()
            ]
            found = float(np.dot(weights, np.array(waits)))
            if not math.isclose(found, total, rel_tol=1e-5):
                raise BreachError("weighted sum of the predicted waits", found, total, model=model)
        run = _long_replay(subject, model, 2 * _FIRST_LOOK, 2 * subject.seed)
        scales = np.array(
            [w * model.rate / c.rate for w, c in zip(weights, model.classes, strict=True)]
        )
        values = (run.wait * scales[inner(run.trace).classes.codes])[100:-100]
        batched = Batched.of(values)
        if abs(batched.mean - total) > limit * batched.standard_error() + 1e-9:
            what = "weighted sum of the waits in a long replay"
            raise BreachError(what, batched.mean, total, model=model)


def _claim(subject: Subject, model: Model) -> tuple[Sequence[float], float] | None:
    with contextlib.suppress(PassedOverError), asking(subject, model), subject.reach.watching():
        require_only(model, {*subject.discipline.handles, "width"})
        return subject.discipline.conservation(model)
    return None
