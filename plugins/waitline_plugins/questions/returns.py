"""What the questions make of timeouts, retries, batches and closed classes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from waitline import InputError, JobClass, Model, Trace
from waitline.messages import Message, advice
from waitline_plugins.questions.common import percent
from waitline_plugins.questions.targets import Target

CLIENTS = (
    *("timeout", "no_cancel", "retries", "retry_chance"),
    *("backoff", "backoff_growth", "max_backoff", "jitter"),
)
"""The options of `replay` for timeouts and retries."""

_USUAL_TIMED_OUT = 0.01


def senders_of(source: Model | Trace, clients: Mapping[str, Any]) -> dict[str, JobClass]:
    """Returns, by each class's name, a class that has its timeouts and retries.

    A trace has those of the options or else, as in a replay, those of its model.
    """
    if isinstance(source, Model):
        return dict(zip(source.names, source.classes, strict=True))
    modelled = senders_of(source.model, {}) if source.model and not clients else {}

    def sender(name: str) -> JobClass:
        known = modelled.get(name)
        keys = {key: getattr(known, key) for key in CLIENTS} if known else clients
        return JobClass(rate=1, service="exp:1", **keys)

    if not modelled:  # a log may have very many classes
        return dict.fromkeys(source.classes, sender(""))
    return {name: sender(name) for name in source.classes}


def never_gives_up(job_class: JobClass) -> bool:
    if job_class.retry_chance is None:
        return job_class.retries == math.inf
    return job_class.retry_chance == 1 and job_class.retries in (None, math.inf)


def reacts_to_the_queue(source: Model | Trace, clients: Mapping[str, Any]) -> bool:
    """Returns whether the work that comes depends on how long the jobs wait."""
    classes = senders_of(source, clients).values()
    return any(c.population or c.timeout or c.retries or c.retry_chance for c in classes)


def comes_once_and_alone(source: Model | Trace, clients: Mapping[str, Any]) -> bool:
    """Returns whether Erlang's formulas describe the jobs even roughly."""
    if reacts_to_the_queue(source, clients):
        return False
    if isinstance(source, Trace):
        return source.bursts is None
    return not any(c.batch or c.return_chance for c in source.classes)


def classes_that_time_out(source: Model | Trace, clients: Mapping[str, Any]) -> Sequence[str]:
    """Returns the names of the classes whose jobs may end by timing out."""
    senders = senders_of(source, clients)
    return [name for name, c in senders.items() if c.timeout and not never_gives_up(c)]


def counting_timeouts(
    targets: Sequence[Target], timing_out: Sequence[str]
) -> tuple[list[Target], list[Message]]:
    """Returns targets that cannot be met by letting the jobs of these classes time out.

    A timeout cuts a wait short. So a percentile becomes a share that is served in time, and a class
    with no other bound on its timeouts gets the usual one.
    """
    counted = [_as_a_level(t) if t.job_class in timing_out else t for t in targets]
    notes = []
    if counted != list(targets):
        text = "with a timeout, a percentile of the wait counts every unserved job as beyond it"
        notes.append(Message("timeouts-counted", "note", text))
    bounded = {t.job_class for t in counted if t.aim.is_level or t.name == "timed_out"}
    aimed_at = dict.fromkeys(t.job_class for t in counted)
    unbounded = [name for name in aimed_at if name in timing_out and name not in bounded]
    if unbounded:
        text = (
            f"a timeout cuts a wait short, so at most {percent(_USUAL_TIMED_OUT)} of the jobs may "
            f"time out; {advice('timed_out')} sets another share"
        )
        notes.append(Message("timeouts-counted", "note", text))
    return [*counted, *(Target(name, "timed_out", _USUAL_TIMED_OUT) for name in unbounded)], notes


def _as_a_level(target: Target) -> Target:
    if not target.aim.percent:
        return target
    share = target.aim.percent / 100
    return attrs.evolve(target, name=f"within_{target.name}", limit=share, time=target.limit)


def require_a_way_out(
    source: Model | Trace, clients: Mapping[str, Any], targets: Sequence[Target]
) -> None:
    """Refuse a limit on the jobs that leave unserved, for a class whose jobs never do."""
    senders = senders_of(source, clients)
    for target in targets:
        if target.name in ("abandon", "loss") and never_gives_up(senders[target.job_class]):
            raise InputError(
                f"a job that retries for ever is served in the end, so {advice(target.name)} "
                f"bounds nothing; ask for a {advice('wait')} or a {advice('level')}"
            )


def require_time_to_be_served(model: Model | Trace, targets: Sequence[Target]) -> None:
    """Refuse a target that the jobs which are longer than their timeout miss by themselves."""
    if isinstance(model, Trace):  # a few replays show that
        return
    for target in targets:
        job_class = model.classes[model.names.index(target.job_class)]
        tail = getattr(job_class.service, "tail", None)  # moments alone have none
        if not (tail and job_class.timeout and (target.aim.is_level or target.name == "timed_out")):
            continue
        too_long = float(tail(np.array([job_class.timeout]))[0])
        if too_long and not target.met(1 - too_long if target.aim.is_level else too_long):
            raise InputError(
                f"{percent(too_long)} of the jobs of class {job_class.name!r} take longer than "
                "their timeout, so no servers meet the target; give a longer timeout, or allow "
                f"for them with {advice('timed_out')} or a lower {advice('level')}"
            )


def require_no_returns(model: Model, why: str) -> None:
    """Refuse a model whose jobs come back, come together or time out."""
    for name in ("population", "batch", "return_chance", "timeout", "retries", "retry_chance"):
        if any(getattr(job_class, name) for job_class in model.classes):
            raise InputError(f"{why}, so it needs a model with no {name}")
