"""A call centre that opens each day, with a roster by the hour and callers who hang up."""

import datetime
import heapq
import itertools
import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from truth.common import AS_IT_WAS, Change, Floats, Log, poisson_times, sizes, streams

HOUR, DAY = 3600, 86400
OPENS = 8 * HOUR
_FIRST_DAY = datetime.datetime(2025, 1, 6)
_BREAK = 600  # seconds, on average
_REDIAL_AFTER = 300  # the same
_ARRIVES, _FREED, _GIVES_UP, _SHIFT = range(4)


@dataclass(frozen=True)
class Call:
    arrival: float
    urgent: bool
    talk: float
    patience: float
    hidden_work: float
    """What its agent does afterwards, before the next call: after-call work, and any break."""
    redial_after: float
    """How long after hanging up its caller tries once more. It is infinite for one who will not."""


@dataclass(frozen=True)
class CallCentre:
    """Times are in seconds."""

    erlangs: float = 6
    """The talk that is offered in an average hour, in agents."""
    shape: tuple[float, ...] = (0.6, 1.0, 1.3, 1.2, 0.9, 1.0, 1.2, 1.1, 0.9, 0.8)
    """The calls of each hour from opening, over those of an average one."""
    days: int = 20
    talk: float = 200
    talk_cv: float = 1.1
    patience: float = 400
    urgent_share: float = 0.3
    spare: float = 0.5
    """Each hour has agents for its work, and this many times the square root of that."""
    head_start: float = math.inf
    """An urgent call is ranked as if it had waited this much longer."""
    ringing: float = 0
    """It holds the agent, and is logged as waiting."""
    after_call: float = 0
    breaks: float = 0
    """The share of the agents' busy time that is spent on breaks."""
    redials: float = 0
    """The share of those who hang up that try once more."""
    week: tuple[float, ...] = (1.0,)
    """The calls of each day in turn from Monday, over those of an average one."""
    day_spread: float = 0
    """The cv of a factor on each day's calls."""
    hour_spread: float = 0
    """The cv of a further factor on each hour's."""
    freaks: tuple[tuple[int, int, float], ...] = ()
    """Each is a day, an hour from opening, and a factor on that hour's calls."""
    staff: tuple[tuple[int, ...], ...] = ()
    """The agents of each hour, for each day in turn, in place of the usual roster."""

    def busyness(self, seed: int) -> Floats:
        """Returns the factor on each hour's calls, with a row for each day."""
        rng, hours = np.random.default_rng([seed, 99]), len(self.shape)
        days = np.resize(self.week, self.days) * sizes(rng, 1, self.day_spread, self.days)
        factors = days[:, None] * sizes(rng, 1, self.hour_spread, self.days * hours).reshape(
            -1, hours
        )
        for day, hour, factor in self.freaks:
            factors[day, hour] *= factor
        return np.asarray(factors)

    def roster(self) -> list[int]:
        """Returns the agents of each hour. The last hour's stay until every call has ended."""
        handling = (self.talk + self.ringing + self.after_call) / (1 - self.breaks)
        loads = [self.erlangs * share * handling / self.talk for share in self.shape]
        return [max(round(load + self.spare * math.sqrt(load)), 2) for load in loads]

    def calls(self, seed: int, change: Change = AS_IT_WAS) -> list[Call]:
        """Returns every first attempt, with times from the first midnight."""
        calls: list[Call] = []
        busyness = self.busyness(seed)
        for rng, share in streams(seed, change):
            times = []
            for day, (hour, height) in itertools.product(range(self.days), enumerate(self.shape)):
                start, rate = day * DAY + OPENS + hour * HOUR, height * self.erlangs / self.talk
                rate *= busyness[day, hour]
                times += poisson_times(rng, share * rate, start, start + HOUR).tolist()
            count = len(times)
            busy = self.talk + self.ringing + self.after_call
            takes_a_break = rng.random(count) < busy * self.breaks / (1 - self.breaks) / _BREAK
            hidden = rng.exponential(self.after_call, count)
            hidden += takes_a_break * rng.exponential(_BREAK, count)
            redial_after = rng.exponential(_REDIAL_AFTER, count)
            redial_after[rng.random(count) >= self.redials] = math.inf
            columns = (
                rng.random(count) < self.urgent_share,
                sizes(rng, self.talk, self.talk_cv, count),
                rng.exponential(self.patience, count),
                hidden,
                redial_after,
            )
            calls += map(Call, times, *(column.tolist() for column in columns))
        return sorted(calls, key=lambda call: call.arrival)

    def attempts(self, seed: int, change: Change = AS_IT_WAS) -> list[tuple[Call, float, bool]]:
        """Returns each attempt in order of arrival, with its wait and whether it was answered."""
        rosters = [
            [agents + change.servers for agents in day] for day in self.staff or [self.roster()]
        ]
        ended = _Floor(self, rosters).run(self.calls(seed, change))
        return sorted(ended, key=lambda attempt: attempt[0].arrival)

    def figure(self, seed: int, change: Change = AS_IT_WAS) -> float:
        """Returns the mean wait of all attempts."""
        waits = [wait for _, wait, _ in self.attempts(seed, change)]
        return math.fsum(waits) / len(waits)

    def log(self, seed: int) -> Log:
        """Returns what its switch writes, on a clock of whole seconds. Class 1 is urgent."""
        log: Log = {"arrival": [], "class": [], "wait": [], "talk": [], "outcome": []}
        for call, wait, answered in self.attempts(seed):
            came, began = int(call.arrival), int(call.arrival + wait)
            log["arrival"].append(str(_FIRST_DAY + datetime.timedelta(seconds=came)))
            log["class"].append(1 if call.urgent else 2)
            log["wait"].append(began - came)
            log["talk"].append(int(call.arrival + wait + call.talk) - began if answered else 0)
            log["outcome"].append("AGENT" if answered else "HANG")
        return log


class _Floor:
    """The agents and the two lines, as the events come."""

    def __init__(self, centre: CallCentre, rosters: list[list[int]]) -> None:
        self._centre = centre
        self._closes = OPENS + len(centre.shape) * HOUR
        self._events: list[tuple[float, int, int, Call | int]] = []
        self._serial = itertools.count()
        self._lines: dict[bool, deque[Call]] = {True: deque(), False: deque()}
        self._waiting: set[Call] = set()
        self._on_duty = self._busy = 0
        self._ended: list[tuple[Call, float, bool]] = []
        for day, roster in zip(range(centre.days), itertools.cycle(rosters)):
            for hour, agents in enumerate(roster):
                self._plan(day * DAY + OPENS + hour * HOUR, _SHIFT, agents)

    def run(self, calls: list[Call]) -> list[tuple[Call, float, bool]]:
        for call in calls:
            self._plan(call.arrival, _ARRIVES, call)
        while self._events:
            now, _, kind, subject = heapq.heappop(self._events)
            if isinstance(subject, int):
                self._on_duty = subject
            elif kind == _FREED:
                self._busy -= 1
            elif kind == _ARRIVES:
                self._lines[subject.urgent].append(subject)
                self._waiting.add(subject)
                self._plan(now + subject.patience, _GIVES_UP, subject)
            elif subject in self._waiting:
                self._hang_up(subject, now)
            while self._waiting and self._busy < self._on_duty:
                self._answer(self._next(), now)
        return self._ended

    def _plan(self, time: float, kind: int, subject: Call | int) -> None:
        heapq.heappush(self._events, (time, next(self._serial), kind, subject))

    def _next(self) -> Call:
        for line in self._lines.values():
            while line and line[0] not in self._waiting:
                line.popleft()
        urgent, ordinary = self._lines[True], self._lines[False]
        if not (urgent and ordinary):
            return (urgent or ordinary).popleft()
        ahead = urgent[0].arrival - self._centre.head_start <= ordinary[0].arrival
        return (urgent if ahead else ordinary).popleft()

    def _answer(self, call: Call, now: float) -> None:
        self._waiting.remove(call)
        self._busy += 1
        picked_up = now + self._centre.ringing
        self._ended.append((call, picked_up - call.arrival, True))
        self._plan(picked_up + call.talk + call.hidden_work, _FREED, call)

    def _hang_up(self, call: Call, now: float) -> None:
        self._waiting.remove(call)
        self._ended.append((call, call.patience, False))
        again = now + call.redial_after
        if again < now // DAY * DAY + self._closes:
            self._plan(again, _ARRIVES, replace(call, arrival=again, redial_after=math.inf))
