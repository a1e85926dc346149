"""Makes a failing example as small and plain as it can be.

Hypothesis shrinks the choices behind an example. A large one is made from a few choices and a seed,
and one that was stored from none, so these work on the jobs themselves.
"""

import contextlib
import functools
import math
import time
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

import attrs

from waitline.errors import InputError
from waitline.laws.editable_case import LATER, THINK, EditableCase
from waitline.model.clients import clients_in
from waitline.model.model import Model
from waitline.time.exact import meant
from waitline.time.times import common_step
from waitline.types import Options

_SECONDS = 20  # of processor time, after which the smallest so far will do
_NO_BACKOFF = dict.fromkeys(("backoff", "backoff_growth", "max_backoff", "jitter"))
_PLAINER_CLIENTS: list[Options] = [
    {"timeout": None, "no_cancel": False},
    {"retries": None, "retry_chance": None, **_NO_BACKOFF},
    _NO_BACKOFF,
    {"no_cancel": False},
    *({key: None} for key in ("retry_chance", "jitter", "max_backoff", "backoff_growth")),
]


class _Smallest:
    """The last example that failed."""

    def __init__(self, example: Any, fails: Callable[[Any], bool]) -> None:
        self.example, self._fails = example, fails
        self._tried = {repr(example)}
        self._end = time.process_time() + _SECONDS

    def takes(self, make: Callable[..., Any], *arguments: Any, **named: Any) -> bool:
        """Keeps what `make` returns if it is new and fails too. Returns whether it was kept."""
        if time.process_time() < self._end:
            with contextlib.suppress(InputError):
                example = make(*arguments, **named)
                if repr(example) not in self._tried:
                    self._tried.add(repr(example))
                    if self._fails(example):
                        self.example = example
                        return True
        return False

    def take_first(self, make: Callable[..., Any], name: str, values: Iterable[Any]) -> bool:
        """Tries each of `values` as the argument `name`. Returns whether one was kept."""
        return any(self.takes(make, **{name: value}) for value in values)


def shrink(
    example: EditableCase,
    fails: Callable[[EditableCase], bool],
    flattened: Callable[[EditableCase], Iterable[EditableCase]],
) -> None:
    """Tries ever smaller examples. The last one of which `fails` is true is the smallest.

    `flattened` gives examples with the same visits and fewer returns, the plainest first.
    """
    best, before = _Smallest(example, fails), None
    while best.example is not before:
        before = best.example
        _fewer_returns(best)
        best.take_first(lambda flat: flat, "flat", flattened(best.example))
        for step in (_plainer_station, _fewer_jobs, _rounder_times, _plainer_values):
            step(best)
        if best.example is before:
            _two_at_once(best)


def _fewer_returns(best: _Smallest) -> None:
    best.takes(best.example.at, clients=())
    best.takes(best.example.without, LATER)
    best.takes(attrs.evolve, best.example.without(THINK), populations={})
    for name, clients in best.example.populations.items():
        for fewer in range(1, clients):
            populations = {**best.example.populations, name: fewer}
            if best.takes(attrs.evolve, best.example, populations=populations):
                break
    for plainer in _PLAINER_CLIENTS if best.example.setup.clients else ():
        best.takes(_with_clients, best.example, **plainer)
    for _, of_all in best.example.setup.clients:
        for key, number in {**dict(of_all.times()), "retries": of_all.retries}.items():
            numbers = _simpler(key, meant(number)) if number else []
            given = (int(n) if key == "retries" else float(n) for n in numbers)
            best.take_first(functools.partial(_with_clients, best.example), key, given)


def _with_clients(example: EditableCase, **changes: Any) -> EditableCase:
    stated = example.setup.clients[0][1].stated() if example.setup.clients else {}
    return example.at(clients=clients_in(stated | changes)) if stated else example


def _plainer_station(best: _Smallest) -> None:
    for plainer in ({"limit": None}, {"shifts": None, "period": None}, {"period": None}):
        best.takes(best.example.at, **plainer)
    best.takes(best.example.at, speeds=None)
    for key in ("width", "patience", "estimate", "deadline"):
        best.takes(best.example.without, key)
    best.take_first(best.example.on, "servers", range(1, best.example.setup.servers))
    best.take_first(best.example.at, "limit", range(1, best.example.setup.limit or 0))
    best.takes(attrs.evolve, best.example, seed=0)
    variants = range(min(best.example.variant, 3))
    best.take_first(functools.partial(attrs.evolve, best.example), "variant", variants)
    used = max(job["class"] for job in best.example.jobs) + 1
    best.takes(attrs.evolve, best.example, classes=best.example.classes[:used])


def _cut(example: EditableCase, start: int, stop: int, keep_times: bool) -> EditableCase:
    before, gone, after = example.jobs[:start], example.jobs[start:stop], list(example.jobs[stop:])
    if keep_times and after:
        after[0] = {**after[0], "gap": after[0]["gap"] + sum(job["gap"] for job in gone)}
    return example.with_jobs([*before, *after])


def _fewer_jobs(best: _Smallest) -> None:
    length = len(best.example.jobs) // 2
    while length:
        stop = len(best.example.jobs)
        while stop >= length < len(best.example.jobs):
            cut = functools.partial(_cut, best.example, stop - length, stop)
            best.take_first(cut, "keep_times", (True, False))
            stop -= length
        length //= 2


def _rounder_times(best: _Smallest) -> None:
    lengths = sorted(set(best.example.lengths()))
    if not lengths:
        return
    example, unit = best.example, common_step(lengths)
    best.takes(example.mapped, lambda length: length / unit)
    best.takes(example.mapped, lambda length: lengths.index(length) + 1)
    if unit.denominator > 1:
        roundings = [functools.partial(round, ndigits=digits) for digits in range(4)]
        best.take_first(best.example.mapped, "change", roundings)


def _simpler(key: str, value: Any) -> list[Any]:
    """Returns the values to try in place of one, the best first."""
    if key == LATER:
        shorter = [value[:count] for count in range(0, len(value), 2)]
        changed = [
            (*value[:place], plainer, *value[place + 1 :])
            for place, length in enumerate(value)
            for plainer in _simpler("service" if place % 2 else "gap", length)
        ]
        # In a file, two zeros at the end would read as padding.
        return [later for later in shorter + changed if later[-2:] != (0, 0)]
    if not isinstance(value, int | Fraction) and value != math.inf:
        return []
    if key == "patience" and value == math.inf:
        return []
    plain: dict[str, list[Any]] = {
        "patience": [math.inf, 0, 1, 2],
        "gap": [0, 1, 2, 3],
        "class": [0, 1, 2],
        THINK: [0, 1, 2],
    }
    order = plain.get(key, [1, 2, 3])
    if value in order:
        return order[: order.index(value)]
    if value == math.inf:
        return order
    if value.denominator > 1:
        return [*order, math.floor(value), math.ceil(value)]
    return [*order, *([value // 2, value - 1] if value > 3 else [])]


def _set(example: EditableCase, places: range, key: str, value: Any) -> EditableCase:
    jobs = enumerate(example.jobs)
    return example.with_jobs({**job, key: value} if i in places else job for i, job in jobs)


def _plainer_values(best: _Smallest) -> None:
    count = len(best.example.jobs)
    for key in best.example.jobs[0]:
        values = [job[key] for job in best.example.jobs]
        for value in values:
            plainer = _simpler(key, value)
            if plainer:
                if all(v == plainer[0] or plainer[0] in _simpler(key, v) for v in values):
                    best.takes(_set, best.example, range(count), key, plainer[0])
                break
        for i in range(count):
            for value in _simpler(key, best.example.jobs[i][key]):
                if best.takes(_set, best.example, range(i, i + 1), key, value):
                    break


def _two_at_once(best: _Smallest) -> None:
    """Tries dropping a job together with a second change.

    A job may be needed only to fill a server, or only at the instant that a law looks at.
    """
    example = best.example
    if len(example.jobs) == 1:
        return
    for i in range(len(example.jobs)):
        fewer = _cut(example, i, i + 1, True)
        if example.setup.servers > 1 and best.takes(fewer.on, example.setup.servers - 1):
            return
        if best.take_first(functools.partial(attrs.evolve, fewer), "variant", range(4)):
            return
        for other in range(len(fewer.jobs))[max(i - 1, 0) : i + 1]:
            both = example.jobs[i]["service"] + fewer.jobs[other]["service"]
            if best.takes(_set, fewer, range(other, other + 1), "service", both):
                return


def shrink_model(model: Model, fails: Callable[[Model], bool]) -> None:
    """Tries ever smaller models: with fewer classes, and then with plainer service."""
    best = _Smallest(model, fails)
    while any(best.takes(make) for make in _plainer_models(best.example)):
        pass


def _plainer_models(model: Model) -> Iterator[Callable[[], Model]]:
    def of(classes: list[Any]) -> Callable[[], Model]:
        named = (attrs.evolve(c, name=n) for c, n in zip(classes, model.names, strict=False))
        return lambda: attrs.evolve(model, classes=named)

    classes = list(model.classes)
    for i in reversed(range(len(classes))):
        yield of(classes[:i] + classes[i + 1 :])
    for i, c in enumerate(classes):
        for form in ("deterministic:value=", "exponential:mean="):
            plainer = (
                attrs.evolve(c, service=f"{form}{c.service.moment(1):.12g}")
                if c.service.moment(1)
                else c
            )
            if type(plainer.service) is type(c.service):
                break
            yield of([*classes[:i], plainer, *classes[i + 1 :]])
