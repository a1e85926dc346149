"""Picks the kind of replay that some jobs need."""

from typing import TYPE_CHECKING

from waitline.analysis.replay import Replay
from waitline.facade import inner
from waitline.model.station_setup import StationSetup
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import Labelled
from waitline.results.run import Engine
from waitline.trace.trace import Trace

if TYPE_CHECKING:
    from waitline.analysis.returns.replay import ReturningReplay


def replay_of(
    trace: Trace,
    discipline: str | Discipline | Labelled,
    setup: StationSetup,
    engine: Engine | None = None,
    seed: int = 0,
    prior: Trace | None = None,
) -> "Replay | ReturningReplay":
    """Returns a replay that suits these jobs. The code for returns is loaded only if needed."""
    if not (setup.clients or inner(trace).bursts):
        return Replay(trace, discipline, setup, engine, seed, prior)
    from waitline.analysis.returns.replay import ReturningReplay

    return ReturningReplay(trace, discipline, setup, engine, seed, prior)
