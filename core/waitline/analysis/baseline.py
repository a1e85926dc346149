"""The system that wrote a log, against which a request's first replay and its what-ifs are held."""

import contextlib
import functools
from collections.abc import Iterator

import attrs
import numpy as np

from waitline.analysis.any_replay import replay_of
from waitline.analysis.station_for_jobs import on_the_wall_clock
from waitline.errors import WaitlineError
from waitline.facade import inner
from waitline.inference.logged_station import LoggedStation, station_in
from waitline.inference.refills import without_ringing
from waitline.inference.reproduction import misfit, reproduction_of
from waitline.messages import muted
from waitline.model.overhead import Overhead
from waitline.model.station_setup import StationSetup
from waitline.plugin.registry import Labelled
from waitline.request.replays import ReplayRequest
from waitline.request.stations import StationRequest, station_for
from waitline.results.occupancy import duty_steps
from waitline.results.run import Run
from waitline.time.spells import under_way
from waitline.trace.logged import Logged
from waitline.types import Floats, Options

_AGREES = 0.6  # the share of the handovers at which shifts must have the servers that the log shows


class Baseline:
    """What a request's log shows of its own system. Nothing is worked out until it is wanted."""

    def __init__(self, request: ReplayRequest) -> None:
        self.request = request
        self.trace = request.logged

    @functools.cached_property
    def shown(self) -> LoggedStation | None:
        """The station that the log shows, unless it has too few waits."""
        with contextlib.suppress(WaitlineError):
            return station_in(self.trace)
        return None

    @functools.cached_property
    def station(self) -> StationRequest | None:
        """The same, as it would be replayed."""
        return self.station_with(self.shown.options) if self.shown else None

    @functools.cached_property
    def ignored_overhead(self) -> Overhead:
        """Any overhead that the log shows, if the servers were given with no word of one."""
        request = self.request
        if request.cases[0].setup.overhead or request.inferred or "overhead" in request.given:
            return Overhead()
        if "speeds" in request.given or not self.shown:
            return Overhead()
        return self.shown.overhead.plain

    @functools.cached_property
    def exceeds_the_limit(self) -> bool:
        """Whether the log has more jobs present than the limit that was given."""
        limit = self.request.cases[0].setup.limit
        if not limit:
            return False
        log = Logged.of(self.trace)
        return bool(under_way(log.came, log.left, log.came).max(initial=0) > limit)

    def station_with(self, options: Options) -> StationRequest | None:
        """Returns the station that these options give, or None if the log cannot have it."""
        setup = self.request.cases[0].setup
        limit = None if self.exceeds_the_limit else setup.limit
        kept: Options = {"limit": limit, "choose_first": setup.choose_first}
        with muted(), contextlib.suppress(WaitlineError):
            return station_for(self.trace, kept | options)
        return None

    def replayed(self, rule: Labelled, setup: StationSetup) -> Run | None:
        """Returns the log's own jobs under a rule at a station, or None if that is refused.

        They have no timeouts and no retries, since the log shows what became of them already.
        """
        request = self.request
        if setup.clients:
            setup = attrs.evolve(setup, clients=())
        with muted(), contextlib.suppress(WaitlineError):
            trace = without_ringing(self.trace, setup.overhead.before)
            return replay_of(trace, rule, setup, seed=request.seed).finish(request.within)
        return None

    def is_nearer(self, run: Run, setup: StationSetup | None, rule: Labelled) -> bool:
        """Returns whether the log is clearly nearer to a replay at that station than to `run`."""
        other = setup and self.replayed(rule, setup)
        theirs, ours = other and reproduction_of(other), reproduction_of(run)
        return bool(theirs and ours and misfit(theirs) < 0.8 * misfit(ours))

    def has_another_station(self, run: Run) -> bool:
        """Returns whether the run was given a station that is plainly not meant to be the log's.

        A few servers for a log whose staff changes are more likely a guess at that staff. So is a
        number that could not do the work at all.
        """
        setup, request = inner(run).setup, self.request
        if self.exceeds_the_limit and self.station:
            return True
        if not request.given & {"servers", "speeds", "shifts"}:
            return False
        if not (self.shown and self.station):
            return False
        if setup.changes_shift:
            on_duty = self._at_handovers(setup), self._at_handovers(self.station.setup)
            differs = len(on_duty[0]) > 0 and np.equal(*on_duty).mean() < _AGREES
        elif self.shown.servers is None:
            differs = setup.capacity > self.shown.usual
        else:
            leaves = self.trace.patience is not None or setup.limit
            copes = bool(leaves) or inner(self.trace).offered_load < setup.capacity
            differs = copes and setup.capacity != self.shown.servers
        if differs and not self.shown.is_sure:
            return self.is_nearer(run, self.station.setup, request.cases[0].rule)
        return bool(differs)

    def idle_staff(self, setup: StationSetup) -> Iterator[StationSetup]:
        """Yields the setup with the fewest idle servers and the most, if it was inferred."""
        inferred = self.request.inferred
        if not inferred and setup.changes_shift and self.station:
            is_the_same = self.station.setup.shifts == setup.shifts  # as from a saved file
            inferred = self.station.inferred if is_the_same else None
        if inferred is None:
            return
        for servers in (inferred.fewest, inferred.most):
            if not np.array_equal(servers, inferred.servers):
                shifts = inferred.shifts_of(inferred.staying(servers))
                yield attrs.evolve(setup, servers=None, shifts=shifts)

    def _at_handovers(self, setup: StationSetup) -> Floats:
        log, origin = Logged.of(self.trace), inner(self.trace).times["arrival"].origin
        times = log.handovers
        if not len(times):
            return times
        setup = on_the_wall_clock(setup, self.trace)
        changes, counts = duty_steps(setup, origin, times, log.came, log.left)
        return counts[np.searchsorted(changes, times, "right") - 1]
