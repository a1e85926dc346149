"""Laws that say what a rule's author meant: another rule to equal, and invariants of its own."""

import functools
import inspect
import math
import traceback
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from waitline.analysis.predict import means_of
from waitline.errors import InputError, PluginError
from waitline.laws.breach import BreachError, ExemptError, PassedOverError
from waitline.laws.crowds import crowds
from waitline.laws.law import Law, law
from waitline.laws.predicting import asking, has_predictor, require_same_means, some_models
from waitline.laws.schedule import Case
from waitline.laws.search import Scope, drawn, search, search_among, search_models
from waitline.laws.subject import Subject, most_steps
from waitline.model.model import Model
from waitline.plugin.blame import described
from waitline.plugin.discipline import Discipline
from waitline.plugin.invariant import Claim, claim_of
from waitline.plugin.registry import Labelled, resolve

_WHERE = {"one-server": "on one server", "servers": "on plain servers", "any-station": ""}


@law("same-as", "Each job fares as under the rule given by --same-as, and so do its predictions.")
def same_as(subject: Subject) -> str:
    other = subject.same_as
    if not other:
        raise ExemptError("no other rule was given")

    def test(case: Case) -> None:
        if case.comes_back and not subject.remembers:  # the other rule may, with every right
            raise PassedOverError
        schedule, meant = subject.schedule(case), subject.replayed(case, rule=other)
        for name in ("outcome", "delay", "departure", "wait"):
            pairs = zip(getattr(schedule.of_jobs, name), getattr(meant.of_jobs, name), strict=False)
            for job, (found, expected) in enumerate(pairs):
                if found != expected:
                    what = f"{name} of job {job + 1}, against that under {other.label}"
                    raise BreachError(what, found, expected, (schedule, meant), against=other.label)

    try:
        search(subject, test, rounds=3)
    except ExemptError:
        raise InputError(
            f"{other.label} can replay none of the examples that {subject.label} can, so they "
            "cannot be compared; check each of them alone"
        ) from None
    search_among(subject, _suspects(subject, other), test)
    if _predicts_alike(subject, other):
        return f"as {other.label}, in its predictions too"
    return f"as {other.label}"


def _suspects(subject: Subject, other: Labelled) -> Iterator[Case]:
    """Yields the large examples on which the two rules differ in floats, which are cheap to try."""

    def departures(case: Case, rule: Labelled | None) -> Any:
        replay, most = subject.replay(case, "interpreted", rule), most_steps(case)
        list(replay.passes(most if replay.expected_events < most else 0, stride=100))
        if replay.loop.records.gone < len(case.trace):
            raise PassedOverError
        return replay.finish().departure

    for i, crowd in enumerate(drawn(crowds(), "crowds", 3 * subject.examples, subject.seed)):
        if i % 3 == 0 and crowd.servers > 1 and subject.takes_widths:
            crowd = attrs.evolve(crowd, extras=("widths",))
        case = crowd.editable_case(subject.many_classes, subject.columns).case()
        try:
            differ = not np.allclose(departures(case, None), departures(case, other), rtol=1e-9)
        except (InputError, PassedOverError):
            continue
        except PluginError:
            differ = not subject.unhandled(case)
        if differ:
            yield case


def _predicts_alike(subject: Subject, other: Labelled) -> bool:
    def test(model: Model) -> None:
        found = subject.means(model, rough=True)
        meant = functools.cache(functools.partial(means_of, model, *other))
        require_same_means(model, found, meant, f"that of {other.label}")
        if len(model.classes) > 3 or model.load > 0.9:  # a tail takes far longer than a mean
            return
        for c, *both in zip(model.classes, found, meant(), strict=True):
            time = 1.37 * (both[0].wait + c.service.moment(1))
            if not math.isfinite(time):
                continue
            for name in ("wait", "sojourn"):
                distributions = [getattr(means, f"{name}_distribution") for means in both]
                if None in distributions:
                    continue
                with asking(subject, model):
                    ours, theirs = (distribution.tail(time) for distribution in distributions)
                if not math.isclose(ours, theirs, abs_tol=1e-4):
                    what = (
                        f"chance that a {name} in class {c.name} is over {time:g}, "
                        f"against that under {other.label}"
                    )
                    raise BreachError(what, ours, theirs, model=model)

    if not has_predictor(subject, derived_will_do=True):
        return False
    return search_models(subject, some_models(subject, varied=True), test)


def invariants(discipline: Discipline) -> Iterator[Law]:
    for name in dir(type(discipline)):
        method = inspect.getattr_static(type(discipline), name, None)
        claim = claim_of(method)
        if claim:
            statement = (inspect.getdoc(method) or name.replace("_", " ")).partition("\n")[0]
            test = _holding(getattr(discipline, name), claim)
            yield Law(name.strip("_").replace("_", "-"), statement, test, ("accounting",))


def _holding(method: Callable[..., Any], claim: Claim) -> Callable[[Subject], str]:
    def holds(subject: Subject) -> str:
        other = None if claim.against is None else resolve(claim.against)

        def test(case: Case) -> None:
            schedules = (subject.schedule(case),)
            both = (*schedules, subject.replayed(case, rule=other)) if other else schedules
            fault = _fault(method, [schedule.run for schedule in both])
            if fault:
                raise BreachError(fault, schedules=both, against=other.label if other else "")

        search(subject, test, Scope(claim.on), rounds=3, returns=0)
        return _WHERE[claim.on]

    return holds


def _fault(method: Callable[..., Any], runs: list[Any]) -> str:
    try:
        answer = method(*runs)
        kept = answer is None or np.all(list(answer) if isinstance(answer, Iterator) else answer)
    except AssertionError as error:
        line = traceback.extract_tb(error.__traceback__)[-1]
        return str(error).partition("\n")[0] or f"this fails: {line.line or f'line {line.lineno}'}"
    except Exception as error:
        return f"the method {method.__name__} failed with {described(error)}"
    return "" if kept else f"the method {method.__name__} returns False"
