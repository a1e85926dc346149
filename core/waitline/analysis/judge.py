"""Asks a discipline which of a log's choices it would have made too."""

import contextlib
import time
import warnings
from collections.abc import Iterator

import attrs
import numpy as np

from waitline.analysis.replay import Replay
from waitline.errors import PluginError, WaitlineError
from waitline.facade import inner
from waitline.inference.episodes import Episodes, Machine, episodes_of
from waitline.inference.lineups import Lineups, arguments_at
from waitline.messages import Message, gathered, muted
from waitline.model.station_setup import StationSetup
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import Labelled, disciplines, resolve
from waitline.ranks.schedulers.linear import NonPreemptive
from waitline.trace.trace import Trace
from waitline.types import Flags, Floats, Indices

_MOST_OPTIONS = 20  # specs from one discipline
_STUCK = 2.0  # seconds for one choice
_LONGEST = 10.0  # seconds for all of them
_PASSES_A_JOB = 20
_PROBE = 100  # jobs


@attrs.frozen(eq=False)
class Entrant:
    """A rule that can be asked about the choices of one trace."""

    rule: Labelled
    places: Indices | None
    """Each row's place in the rule's order, if that is fixed. Otherwise it must be replayed."""
    is_blind: bool
    is_random: bool
    reads_means: bool
    """Whether it sets itself up from the sizes of the whole log."""

    @property
    def label(self) -> str:
        return self.rule.label

    @property
    def is_fitted(self) -> bool:
        return ":" in self.label

    @property
    def complexity(self) -> int:
        """The number of values that it takes from the log."""
        stated = self.label.count(":") + self.label.count(",")
        return stated + (100 if self.reads_means else 0)


class Judge:
    """Scores rules on the choices of one trace. A rule that fails or does not apply is left out."""

    def __init__(self, lineups: Lineups, whole: Trace, machine: Machine | None, seed: int) -> None:
        self.trace, self.whole, self.machine, self.seed = lineups.trace, whole, machine, seed
        self._servers = machine.servers if machine else lineups.servers
        self.faults: dict[str, str] = {}
        """What went wrong with each discipline that has a fault, by name."""
        self._entrants: dict[str, Entrant | None] = {}
        self._episodes: tuple[Lineups, Episodes] | None = None

    def entrants(self, lineups: Lineups) -> list[Entrant]:
        """Returns every installed rule that applies, with the options that it fits to these."""
        choices, found = lineups.shown(), []
        for name, cls in disciplines().items():
            specs: list[str] = []
            with self._sparing(name), blaming(name):
                offered = zip(cls.options_to_try(choices), range(_MOST_OPTIONS), strict=False)
                specs = [":".join(filter(None, [name, options])) for options, _ in offered]
            for spec in specs:
                if spec not in self._entrants:
                    self._entrants[spec] = self.entrant(spec)
                found.append(self._entrants[spec])
        return [entrant for entrant in dict.fromkeys(found) if entrant]

    def entrant(self, given: str | Labelled) -> Entrant | None:
        """Returns None if the rule does not apply, or if starts cannot show it."""
        with self._sparing(given if isinstance(given, str) else given.label) as said:
            rule = resolve(given)
            with blaming(rule.label):
                if not _shows_in_starts(rule.discipline):
                    return None
                is_blind = bool(rule.discipline.traits.blind)
            replay = self._replay(self.trace, rule, self._servers)
            codes = {message.code for message in said}
            if "no-classes" in codes and isinstance(given, str):
                return None
            places = None if self.machine else _places(replay)
            is_random = replay.draws_ranks and self._varies_by_seed(rule)
            return Entrant(rule, places, is_blind, is_random, "no-model" in codes)
        return None

    def explained(self, entrant: Entrant, lineups: Lineups) -> Flags | None:
        """Returns whether the rule makes each choice as the log did, or None if it fails."""
        if entrant.places is not None:
            passed = entrant.places[lineups.rival] < entrant.places[lineups.winner]
            return np.asarray(np.bincount(lineups.choice[passed], minlength=len(lineups)) == 0)
        if self._episodes is None or self._episodes[0] is not lineups:
            self._episodes = lineups, episodes_of(lineups, self.machine)
        episodes = self._episodes[1]
        with self._sparing(entrant.label):
            replay = self._replay(episodes.trace, entrant.rule, episodes.servers)
            if _finishes(replay):
                started = np.asarray(replay.loop.records.started, bool)
                return episodes.explained(inner(episodes.trace).clock(False).by_row(started))
        return None

    def waits(self, entrant: Entrant, trace: Trace, servers: int) -> Floats | None:
        """Returns each row's wait in a plain replay, or None if the rule fails."""
        with self._sparing(entrant.label):
            replay = self._replay(trace, entrant.rule, servers)
            if _finishes(replay):
                return np.asarray(replay.finish().wait, float)
        return None

    def _varies_by_seed(self, rule: Labelled) -> bool:
        rows = np.arange(_PROBE) % len(self.trace)
        arguments = arguments_at(self.trace, rows)
        arguments["arrival"] = np.zeros(_PROBE)
        batch = Trace(**arguments)
        setup, starts = StationSetup(self._servers if self.machine else 1), []
        for seed in (0, 1):
            replay = Replay(batch, rule, setup, "interpreted", seed, self.whole)
            _finishes(replay)
            starts.append(list(replay.loop.records.start))
        return starts[0] != starts[1]

    def _replay(self, trace: Trace, rule: Labelled, servers: int) -> Replay:
        return Replay(trace, rule, StationSetup(servers), "interpreted", self.seed, self.whole)

    @contextlib.contextmanager
    def _sparing(self, spec: str) -> Iterator[list[Message]]:
        """Ends the block quietly if a plugin refuses or fails, and keeps what it says."""
        try:
            with muted(), warnings.catch_warnings(action="ignore"), gathered() as said:
                yield said
        except PluginError as error:
            self.faults.setdefault(spec.partition(":")[0], str(error))
        except WaitlineError:
            pass


def _shows_in_starts(discipline: Discipline) -> bool:
    traits = discipline.traits
    return traits.preemptive is False and not traits.drops


def _places(replay: Replay) -> Indices | None:
    scheduler = replay.loop.scheduler
    if type(scheduler) is not NonPreemptive:
        return None
    order = np.argsort(np.asarray(scheduler.rank), kind="stable")
    places = np.empty(len(order), np.intp)
    places[order] = np.arange(len(order))
    return inner(replay.trace).clock(False).by_row(places)


def _finishes(replay: Replay) -> bool:
    """Runs the replay, unless it takes far more events than there are jobs."""
    replay.limit_time(_STUCK)
    deadline = time.process_time() + _LONGEST
    for _ in replay.passes(_PASSES_A_JOB * len(replay.trace), stride=256):
        if time.process_time() > deadline:
            raise PluginError(f"discipline {replay.label!r} is too slow to be scored")
    return bool(replay.loop.records.gone == len(replay.trace))
