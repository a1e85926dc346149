"""The fewest servers that meet some targets."""

import contextlib
import functools
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from waitline import (
    Design,
    InputError,
    Model,
    NoFormulaError,
    Question,
    Trace,
    WaitlineWarning,
    predict,
    replay,
    sample,
)
from waitline_plugins.common.checks import positive
from waitline_plugins.common.types import Figures
from waitline_plugins.questions.common import means, one_discipline, option
from waitline_plugins.questions.square_root import by_square_root

Targets = tuple[float | None, ...]

_FIGURES = ("wait", "p95", "p99", "p_wait", "abandon", "level")
_FEWER = 3  # how many smaller numbers of servers a replay also tries


def _targets(text: str) -> Any:
    return option(f"The most for {text}.", "X,Y", default=())


@attrs.frozen
class _Target:
    job_class: str
    name: str
    limit: float
    time: float = 0.0
    """For a service level."""

    def met(self, value: float) -> bool:
        return value >= self.limit if self.name == "level" else value <= self.limit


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
        "How many to simulate, where there is no formula.", "N", default=10**6, validator=positive
    )
    seed: int = option("Fixes every random choice.", "S", default=0)

    def answer(self, model: Model | Trace) -> Design:
        (spec,) = self.disciplines
        names = model.names if isinstance(model, Model) else _in_turn(model.classes)
        targets = list(self._all_targets(names, isinstance(model, Model)))
        load, service, patience = _one_class(model)
        least, method, notes = 1, "replay", []
        measure = functools.partial(self._replayed, model, slice(None), targets)
        if isinstance(model, Model):
            if model.speeds:
                raise InputError("it counts equal servers, so leave out the speeds")
            least += math.floor(sum(c.load for c in model.classes if not c.patience) * (1 + 1e-12))
            method, measure = "formula", functools.partial(self._predicted, model, targets)
        try:
            servers, found = _fewest(measure, targets, least, math.ceil(load), method == "formula")
        except NoFormulaError:
            assert isinstance(model, Model)
            # A warm-up that is long enough to fill the servers.
            margin = max(self.jobs // 10, math.ceil(20 * load))
            trace = sample(model, self.jobs + 2 * margin, seed=self.seed)
            measure = functools.partial(self._replayed, trace, slice(margin, -margin), targets)
            servers, found = _fewest(measure, targets, least, math.ceil(load), False)
            method = "simulation"
            notes.append(
                f"there is no formula, so this is from {self.jobs:,} sampled jobs; a figure that "
                "is close to its target may fall the other way with another seed"
            )
        figures: Figures = {"servers": servers, "method": method, "offered_load": load}
        if 0 < load < math.inf:
            rule, beta = by_square_root(load, service, patience, _tightest(targets))
            figures |= {"square_root_rule": rule, "beta": round(beta, 12) + 0.0}
        fewer = found(servers - 1) if servers > least else None
        figures["targets"] = [
            {"class": t.job_class, "figure": t.name, "target": t.limit, "found": found(servers)[i]}
            | ({"with_one_fewer": fewer[i]} if fewer else {})
            for i, t in enumerate(targets)
        ]
        if isinstance(model, Trace) and any(len(getattr(self, name)) > 1 for name in _FIGURES):
            notes.append(f"the targets go to the classes in this order: {', '.join(names)}")
        if patience is not None and not (self.abandon or self.level):
            notes.append("those who abandon shorten the waits; --abandon or --level limits them")
        words = ["-d", spec, "--servers", str(servers)]
        times = {t.time for t in targets if t.name == "level"}
        words += ["--within", f"{times.pop():.10g}"] if len(times) == 1 else []
        words += ["--seed", str(self.seed)] * bool(self.seed)
        return Design(spec, figures, commands=[words], notes=notes)

    def _all_targets(self, names: tuple[str, ...], random: bool) -> Iterator[_Target]:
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
                yield _Target(job_class, name, limit, time or 0.0)

    def _predicted(self, model: Model, targets: list[_Target], servers: int) -> list[float]:
        staffed, (spec,) = attrs.evolve(model, servers=servers), self.disciplines
        plain = means(staffed, spec).classes

        def value(t: _Target) -> Any:
            summary = plain[t.job_class]
            if t.name == "level":
                with warnings.catch_warnings(action="ignore", category=WaitlineWarning):
                    found = predict(staffed, spec, within=t.time, percentiles=False)
                return found.classes[t.job_class].service_level
            if t.name in ("p95", "p99"):
                wait = summary.wait.distribution
                return wait and wait.quantile(int(t.name[1:]) / 100)
            shares = {"p_wait": summary.p_wait, "abandon": summary.p_abandon}
            return shares.get(t.name, summary.wait.mean)

        if None in (values := [value(target) for target in targets]):
            raise NoFormulaError
        return values

    def _replayed(
        self, trace: Any, rows: slice, targets: list[_Target], servers: int
    ) -> list[float]:
        run = replay(trace, self.disciplines[0], servers, seed=self.seed)

        def value(t: _Target) -> float:
            own = trace.job_class[rows] == t.job_class
            wait, outcome = run.wait[rows][own], run.outcome[rows][own]
            if not len(wait):
                raise InputError(f"no job of class {t.job_class!r} arrived; simulate more jobs")
            if t.name in ("p95", "p99"):
                return float(np.sort(wait)[-(-int(t.name[1:]) * len(wait) // 100) - 1])
            if t.name == "level":
                return float(np.mean((wait <= t.time) & (outcome == "served")))
            each = {"wait": wait, "p_wait": wait > 0}.get(t.name)
            return float(np.mean(outcome == "abandoned" if each is None else each))

        values = [value(target) for target in targets]
        if servers >= len(trace) and not all(map(_Target.met, targets, values)):
            raise InputError(f"with a server for every job, the figures are still {values}")
        return values


def _fewest(
    measure: Callable[[int], list[float]],
    targets: list[_Target],
    least: int,
    guess: int,
    sure: bool,
) -> tuple[int, Callable[[int], list[float]]]:
    """Unless it is `sure` that a further server never hurts, a few fewer are tried too."""
    measure = functools.cache(measure)

    def enough(servers: int) -> bool:
        return all(map(_Target.met, targets, measure(servers)))

    low, high, step = least - 1, max(guess, least), max(math.isqrt(guess), 1)
    while not enough(high):
        low, high, step = high, high + step, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    while not sure and (fewer := [n for n in range(max(high - _FEWER, least), high) if enough(n)]):
        high = fewer[0]
    return high, measure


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


def _tightest(targets: list[_Target]) -> dict[tuple[str, float], float]:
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
