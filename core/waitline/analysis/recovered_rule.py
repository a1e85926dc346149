"""Names the rule of the system that a log's sizes were recovered for."""

import contextlib

import numpy as np

from waitline.analysis.replay import Replay
from waitline.errors import WaitlineError
from waitline.facade import inner
from waitline.messages import muted
from waitline.model.overhead import Overhead
from waitline.model.station_setup import StationSetup
from waitline.plugin.registry import disciplines, resolve
from waitline.plugin.spelling import DEFAULT
from waitline.request.sojourns import shares
from waitline.trace.changes import with_jobs
from waitline.trace.recovered import Recovered
from waitline.trace.trace import Trace

_MOST_REPLAYED = 2_000  # jobs


def rule_of_recovery(trace: Trace, recovered: Recovered) -> tuple[str, float]:
    """Returns the system's rule, and the share of the first jobs' whole times that it gives."""
    offsets = inner(trace).times["arrival"].offsets
    rows = np.argsort(offsets, kind="stable")[:_MOST_REPLAYED]
    jobs, system = with_jobs(trace, rows, offsets[rows]), recovered.system
    setup = StationSetup(system.servers, overhead=Overhead(after=system.lag))
    found = {}
    for name in disciplines() if system.shared else [DEFAULT]:
        with muted(), contextlib.suppress(WaitlineError):
            rule = resolve(name)
            if shares(rule.discipline) == system.shared:
                sojourn = Replay(jobs, rule, setup, "interpreted").finish().sojourn
                same = np.isclose(sojourn, recovered.sojourn[rows], rtol=1e-6, atol=recovered.tick)
                found[rule.label] = float(same.mean())
    return max(found.items(), key=lambda pair: pair[1])
