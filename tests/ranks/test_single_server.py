"""The short loop for one server, against the general one."""

import numpy as np
import pytest

from engines import Replay
from waitline import Trace
from waitline.ranks.schedulers.single_server import SingleServerLoop, quickest_loop

SPECS = [
    *("fcfs", "lcfs", "lcfs-pr", "sjf", "psjf", "srpt", "priority", "priority:preempt=resume"),
    *("rank:by=remaining+class", "rank:by=service%3", "rank:by=class*20", "rank:by=1/(class-1)"),
]


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("unit", [1, 0.1, np.pi])
def test_every_record_is_the_same(spec, unit):
    rng = np.random.default_rng(7)  # small whole numbers, for ties and jobs of size zero
    gaps, sizes, classes = (rng.integers(0, top, 600) for top in (6, 5, 4))
    trace = Trace(np.round(gaps.cumsum() * unit, 14), np.round(sizes * unit, 14), classes)
    short, general = (Replay(trace, spec, 1, engine) for engine in ("compiled", "interpreted"))
    assert isinstance(quickest_loop(short.loop), SingleServerLoop)
    short, general = short.finish(), general.finish()
    for name in ("start", "departure", "wait", "preemptions"):
        np.testing.assert_allclose(getattr(short, name), getattr(general, name), 0, 1e-10)
