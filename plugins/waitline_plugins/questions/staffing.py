"""The fewest servers that meet some targets."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from waitline import (
    Design,
    InputError,
    Model,
    Question,
    Trace,
)
from waitline_plugins.common.checks import positive
from waitline_plugins.common.types import Figures
from waitline_plugins.questions.common import one_discipline, option
from waitline_plugins.questions.square_root import by_square_root
from waitline_plugins.questions.targets import Outcome, Target, of_model, of_trace

Targets = tuple[float | None, ...]

_FIGURES = ("wait", "p95", "p99", "p_wait", "abandon", "level")
_FEWER = 3  # how many smaller numbers of servers a sample also tries
_USUAL_JOBS = 10**6  # as for simulate
_MOST_SERVERS = 10**12


def _targets(text: str) -> Any:
    return option(f"The most for {text}.", "X,Y", default=())


@attrs.frozen
class Staffing(Question):
    """The fewest servers that meet each class's targets, for a model or a trace.

    A target has one value for every class, or one for each in turn, with ? for none.
    """

    name = "staffing"
    takes_traces = True

    wait: Targets = _targets("the mean wait")
    p95: Targets = _targets("the 95th percentile of the wait")
    p99: Targets = _targets("its 99th percentile")
    p_wait: Targets = _targets("the share that waits")
    abandon: Targets = _targets("the share that abandons")
    level: Targets = option("The least share to serve within the time --within.", "X,Y", default=())
    within: Targets = option("The time for --level.", "T,U", default=())
    disciplines: tuple[str, ...] = one_discipline()
    jobs: int = option(
        "How many to simulate, where there is no formula.",
        "N",
        default=_USUAL_JOBS,
        validator=positive,
    )
    seed: int = option("Fixes every random choice.", "S", default=0)

    def answer(self, model: Model | Trace) -> Design:
        (spec,) = self.disciplines
        names = model.names if isinstance(model, Model) else _in_turn(model.classes)
        targets = list(self._all_targets(names, isinstance(model, Model)))
        load, service, patience = _one_class(model)
        least, traced = 1, isinstance(model, Trace)
        if isinstance(model, Model):
            if model.speeds:
                raise InputError("it counts equal servers, so leave out the speeds")
            least += math.floor(sum(c.load for c in model.classes if not c.patience) * (1 + 1e-12))
        outcome = functools.cache(functools.partial(self._outcome, model, targets))
        servers = _fewest(outcome, least, math.ceil(load), traced)
        found, fewer = outcome(servers), outcome(servers - 1) if servers > least else None
        simulated = found.simulated or bool(fewer and fewer.simulated)
        method = "replay" if traced else "simulation" if simulated else "formula"
        notes = list(_doubts(outcome, servers, least))
        figures: Figures = {"servers": servers, "method": method}
        figures |= {"decided": not notes} if simulated else {}
        figures["offered_load"] = load
        if 0 < load < math.inf:
            rule, beta = by_square_root(load, service, patience, _tightest(targets))
            figures |= {"square_root_rule": rule, "beta": round(beta, 12) + 0.0}
        figures["targets"] = rows = []
        for i, t in enumerate(targets):
            own = found.estimates[i]
            row = {"class": t.job_class, "figure": t.name, "target": t.limit, "found": own.value}
            if found.simulated:
                row["ci95_low"], row["ci95_high"] = own.interval or (own.value, own.value)
            rows.append(row | ({"with_one_fewer": fewer.estimates[i].value} if fewer else {}))
        if isinstance(model, Trace) and any(len(getattr(self, name)) > 1 for name in _FIGURES):
            notes.append(f"the targets go to the classes in this order: {', '.join(names)}")
        if patience is not None and not (self.abandon or self.level):
            notes.append("those who abandon shorten the waits; --abandon or --level limits them")
        commands = self._commands(servers, targets, found.simulated)
        return Design(spec, figures, commands=commands, notes=notes)

    def _all_targets(self, names: tuple[str, ...], random: bool) -> Iterator[Target]:
        def each(name: str) -> Targets:
            values: Targets = getattr(self, name) or (None,)
            if len(values) not in (1, len(names)):
                raise InputError(f"give {name} one value, or one for each of {', '.join(names)}")
            return values * (len(names) // len(values))

        if bool(self.level) != bool(self.within):
            raise InputError("level and within go together, as in level 0.8 within 20")
        if not any(limit is not None for name in _FIGURES for limit in each(name)):
            raise InputError(f"give a target for one or more of {', '.join(_FIGURES)}")
        for name in _FIGURES:
            for job_class, limit, time in zip(names, each(name), each("within"), strict=True):
                if limit is None:
                    continue
                if limit < 0 or (name in ("p_wait", "abandon", "level") and limit > 1):
                    kind = "a share from 0 to 1" if limit > 0 else "0 or more"
                    raise InputError(f"{name} must be {kind}, not {limit:g}")
                if name == "level" and not (time is not None and time >= 0):
                    raise InputError(f"class {job_class!r} needs a time within, 0 or more")
                if random and name not in ("p95", "p99") and limit == (name == "level"):
                    side = "under 1" if limit else "above 0"
                    raise InputError(f"with random arrivals, {name} can be anything {side}")
                yield Target(job_class, name, limit, time or 0.0)

    def _outcome(self, source: Model | Trace, targets: list[Target], servers: int) -> Outcome:
        (spec,) = self.disciplines
        if isinstance(source, Trace):
            outcome, jobs = of_trace(source, spec, targets, servers, self.seed), len(source)
        else:
            staffed = attrs.evolve(source, servers=servers)
            outcome = of_model(staffed, spec, targets, self.jobs, self.seed)
            jobs = self.jobs + math.ceil(2 * source.load) if outcome.simulated else _MOST_SERVERS
        if servers >= jobs and not outcome.surely_enough:
            values = [estimate.value for estimate in outcome.estimates]
            raise InputError(f"with a server for every job, the figures are still {values}")
        return outcome

    def _commands(self, servers: int, targets: list[Target], simulated: bool) -> list[list[str]]:
        words = ["-d", *self.disciplines, "--servers", str(servers)]
        more = ["--seed", str(self.seed)] * bool(self.seed)
        more += ["--jobs", str(self.jobs)] * (simulated and self.jobs != _USUAL_JOBS)
        times = sorted({t.time for t in targets if t.name == "level"})
        return [[*words, "--within", f"{t:.10g}", *more] for t in times] or [[*words, *more]]


def _fewest(outcome: Callable[[int], Outcome], least: int, guess: int, traced: bool) -> int:
    """The fewest that are surely enough.

    In a sample a further server can hurt a class by chance, so there a few fewer are tried too.
    """

    def enough(servers: int) -> bool:
        return outcome(servers).surely_enough

    low, high, step = least - 1, max(guess, least), max(math.isqrt(guess), 1)
    while not enough(high):
        low, high, step = high, high + step, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    while (traced or outcome(high).simulated) and (
        fewer := [n for n in range(max(high - _FEWER, least), high) if enough(n)]
    ):
        high = fewer[0]
    return high


def _doubts(outcome: Callable[[int], Outcome], servers: int, least: int) -> Iterator[str]:
    """Why a simulation leaves it open whether `servers` is the fewest."""
    possible = servers
    while possible > least and not outcome(possible - 1).surely_short:
        possible -= 1
    if possible < servers:
        yield (
            f"the simulation cannot decide between {possible} and {servers} servers: with "
            f"{possible}, a target lies inside its 95% interval. Give more --jobs"
        )
    said: dict[str, int] = {}
    for count in range(servers, max(possible - 1, least) - 1, -1):
        for warning in outcome(count).warnings:
            said.setdefault(warning, count)
    for warning, count in said.items():
        yield f"the simulation of {count} server(s) cannot decide it for sure: {warning}"


def _in_turn(names: tuple[str, ...]) -> tuple[str, ...]:
    """A trace's classes: by number if they are numbers, and otherwise as they are listed."""
    with contextlib.suppress(ValueError):
        return tuple(sorted(names, key=float))
    return names


def _one_class(source: Model | Trace) -> tuple[float, float, float | None]:
    """The offered load, the mean service, and the patience at the mean rate of abandoning."""
    if isinstance(source, Model):
        load = math.fsum(c.load for c in source.classes)
        theta = sum(c.rate / (c.patience.moment(1) or 1e-100) for c in source.classes if c.patience)
        return load, load / source.rate, source.rate / theta if theta else None
    span, patience = float(np.ptp(source.arrival)), source.patience
    finite = np.empty(0) if patience is None else patience[patience < math.inf]
    mean = float(finite.mean()) * len(source) / len(finite) if len(finite) else None
    return span and float(source.service.sum()) / span, float(source.service.mean()), mean


def _tightest(targets: list[Target]) -> dict[tuple[str, float], float]:
    limits: dict[tuple[str, float], float] = {}
    for t in targets:
        key, most = {
            "wait": (("wait", 0.0), t.limit),
            "abandon": (("p_abandon", 0.0), t.limit),
            "p_wait": (("tail", 0.0), t.limit),
            "p95": (("tail", t.limit), 0.05),
            "p99": (("tail", t.limit), 0.01),
            "level": (("tail", t.time), 1 - t.limit),
        }[t.name]
        limits[key] = min(most, limits.get(key, math.inf))
    return limits
