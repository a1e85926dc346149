"""Turns a log's choices into a trace that puts each of them to a scheduler again.

Each choice becomes an episode. Those who waited arrive at their real distances, while a filler
holds the free servers. It leaves at the instant of the choice, and whoever is not started then
gives up. With wide jobs, those that were running hold their servers too.
"""

import attrs
import numpy as np

from waitline.inference.lineups import Lineups, arguments_at, is_wide, spanning
from waitline.time.spells import under_way
from waitline.trace.logged import Logged
from waitline.trace.trace import Trace
from waitline.types import Flags, Floats, Indices

_INSTANT = 1e-12  # of the length of all the episodes
_ONE_ROUND = 0.01  # of the mean service


@attrs.frozen(eq=False)
class Machine:
    """What was running on a log of wide jobs."""

    servers: int
    rows: Indices
    """The jobs that were served."""
    began: Floats
    freed: Floats
    after: float
    """How long each job holds its servers after its service."""

    @staticmethod
    def of(trace: Trace, servers: int | None, before: float, after: float) -> "Machine | None":
        """Returns None if every job takes one server, for then the others do not matter."""
        if not is_wide(trace):
            return None
        assert trace.logged_wait is not None
        assert trace.width is not None
        log = Logged.of(trace)
        most = int(log.busy(np.sort(log.began)).max())
        rows = np.flatnonzero(np.isfinite(trace.logged_wait))[log.served]
        began = np.maximum(log.began - before, log.came)[log.served]
        servers = max(servers or most, int(trace.width.max()))
        return Machine(servers, rows, began, log.left[log.served] + after, before + after)

    def held_back(self, lineups: Lineups) -> Flags:
        """Returns whether each rival, at this choice or another, would have fitted idle servers."""
        widths = lineups.trace.width
        assert widths is not None
        busy = under_way(self.began, self.freed, lineups.time, widths[self.rows])
        had_room = widths[lineups.rival] <= (self.servers - busy)[lineups.choice]
        return np.isin(lineups.rival, lineups.rival[had_room])


def one_round(trace: Trace) -> float:
    """Returns how long a cluster may take to start all the jobs that it has picked."""
    return _ONE_ROUND * float(trace.service.mean())


@attrs.frozen(eq=False)
class Episodes:
    trace: Trace
    servers: int
    episode: Indices
    """For each row, its choice."""
    wanted: Flags
    """For each row, whether it is the job that the log started."""
    unwanted: Flags
    """For each row, whether the log left it waiting."""

    def explained(self, started: Flags) -> Flags:
        """Returns whether each choice went as in the log, given which rows were started."""
        count = int(self.wanted.sum())
        hits = np.bincount(self.episode[started & self.wanted], minlength=count)
        misses = np.bincount(self.episode[started & self.unwanted], minlength=count)
        return np.asarray((hits > 0) & (misses == 0))


@attrs.frozen(eq=False)
class _Cast:
    """Some of the jobs of the episodes, each with its row in the log and its choice."""

    rows: Indices
    episode: Indices


def episodes_of(lineups: Lineups, machine: Machine | None) -> Episodes:
    trace, count, now = lineups.trace, len(lineups), lineups.time
    waiting, wanted, unwanted = _waiting(lineups, machine)
    holding, widths, remaining, planned = _holding(lineups, machine)
    after = machine.after if machine else 0

    waited = np.maximum(now[waiting.episode] - lineups.came[waiting.rows], 0)
    sizes = trace.service[waiting.rows] + after
    gap = float(sizes.mean()) or 1.0
    lead, tail = np.zeros(count), np.zeros(count)
    np.maximum.at(lead, waiting.episode, waited)
    np.add.at(tail, waiting.episode, sizes)  # time for a rule to forget the work that it was shown
    np.add.at(tail, holding.episode, remaining)
    lead += gap
    ends = np.cumsum(lead + tail + gap)
    choice_at, instant = ends - tail - gap, _INSTANT * ends[-1]

    rows = np.concatenate([waiting.rows, holding.rows])
    episode = np.concatenate([waiting.episode, holding.episode])
    held = lead[holding.episode]
    arrival = np.maximum(choice_at[episode] - np.concatenate([waited, held]), 0)
    arguments = arguments_at(trace, rows)
    if "deadline" in arguments:
        allowed = arguments["deadline"] - arguments["arrival"]
        arguments["deadline"] = np.maximum(arrival + allowed, 0)
    if "estimate" in arguments:
        asked = arguments["estimate"][: len(waited)] + after
        arguments["estimate"] = np.concatenate([asked, np.maximum(held + planned, 0) + instant])
    if machine:
        arguments["width"] = np.concatenate([arguments["width"][: len(waited)], widths])
    arguments["arrival"] = arrival
    arguments["service"] = np.concatenate([sizes, held + remaining + instant])
    arguments["patience"] = np.concatenate([waited + 2 * instant, held])
    no_part = np.zeros(len(held), bool)
    return Episodes(
        Trace(**arguments),
        machine.servers if machine else 1,
        episode,
        np.concatenate([wanted, no_part]),
        np.concatenate([unwanted, no_part]),
    )


def _waiting(lineups: Lineups, machine: Machine | None) -> tuple[_Cast, Flags, Flags]:
    """Returns those who wait in the log's order of rows, and who was and was not started."""
    rows = np.concatenate([lineups.chosen, lineups.rival])
    episode = np.concatenate([np.arange(len(lineups)), lineups.choice])
    wanted = np.arange(len(rows)) < len(lineups)
    unwanted = ~wanted
    if machine:
        began = lineups.came + lineups.wait
        later = began[rows] - began[lineups.chosen[episode]]
        unwanted &= later > one_round(lineups.trace)
        others = _started_together(lineups, machine)
        rows = np.concatenate([rows, others.rows])
        episode = np.concatenate([episode, others.episode])
        wanted, unwanted = (np.pad(flags, (0, len(others.rows))) for flags in (wanted, unwanted))
    order = np.argsort(rows, kind="stable")
    return _Cast(rows[order], episode[order]), wanted[order], unwanted[order]


def _started_together(lineups: Lineups, machine: Machine) -> _Cast:
    """Returns the other jobs that were started at the instant of each choice."""
    just_before, just_after = (np.nextafter(machine.began, end) for end in (-np.inf, np.inf))
    job, episode = spanning(just_before, just_after, lineups.time)
    other = machine.rows[job] != lineups.chosen[episode]
    return _Cast(machine.rows[job[other]], episode[other])


def _holding(lineups: Lineups, machine: Machine | None) -> tuple[_Cast, Indices, Floats, Floats]:
    """Returns the jobs that hold servers, their widths, and their real and planned times left."""
    trace, count = lineups.trace, len(lineups)
    if machine is None:
        fillers = _Cast(_served_last(lineups), np.arange(count))
        return fillers, np.ones(count, np.intp), np.zeros(count), np.zeros(count)
    assert trace.width is not None
    job, episode = spanning(machine.began, machine.freed, lineups.time)
    rows, now = machine.rows[job], lineups.time[episode]
    asked = trace.service if trace.estimate is None else trace.estimate
    planned = machine.began[job] + asked[rows] + machine.after - now
    free = machine.servers - np.bincount(episode, trace.width[rows], count).astype(np.intp)
    filled = np.flatnonzero(free > 0)
    return (
        _Cast(np.concatenate([rows, lineups.chosen[filled]]), np.concatenate([episode, filled])),
        np.concatenate([trace.width[rows], free[filled]]),
        np.pad(machine.freed[job] - now, (0, len(filled))),
        np.pad(planned, (0, len(filled))),
    )


def _served_last(lineups: Lineups) -> Indices:
    """Returns the job that was started last before each choice, for rules that remember it."""
    rows = np.union1d(np.flatnonzero(lineups.sized), lineups.chosen)
    began = lineups.came + lineups.wait
    rows = rows[np.argsort(began[rows], kind="stable")]
    return rows[np.maximum(np.searchsorted(began[rows], began[lineups.chosen]) - 1, 0)]
