"""Targets on the wait, where a job waits a while even for a free server."""

import math

from waitline import Design, InputError, Model, Trace
from waitline.messages import advice
from waitline_plugins.questions.targets import Target


def require_time_to_ring(targets: list[Target], ringing: float, source: Model | Trace) -> None:
    """Refuse a target that the overhead before service misses, however many the servers."""
    for target in targets if ringing else ():
        name, time = ("within", target.time) if target.aim.is_level else (target.name, target.limit)
        too_short = time <= ringing if name == "wait" else time < ringing
        if name == "p_wait" and target.limit < 1:
            cure = f"ask for a {advice('level')} {advice('within')} a longer time instead"
        elif (target.aim.is_time or name == "within") and too_short:
            cure = f"give {advice(name)} a longer time"
        else:
            continue
        raise InputError(
            f"every job that is served waits {Design.time_text(ringing, source)} even for a free "
            f"server, as when a phone rings, so no servers meet that target; {cure}, or leave the "
            f"overhead out with {advice('overhead', 0)}"
        )


def tightest(targets: list[Target], ringing: float) -> dict[tuple[str, float], float]:
    """Returns the tightest limit on each figure of the wait for a server, less the ringing."""
    limits: dict[tuple[str, float], float] = {}
    for t in targets:
        key, most = {
            "wait": (("wait", 0.0), t.limit - ringing),
            "abandon": (("p_abandon", 0.0), t.limit),
            "timed_out": (("p_timed_out", 0.0), t.limit),
            "p_wait": (("tail", 0.0), t.limit),
            "p95": (("tail", t.limit - ringing), 0.05),
            "p99": (("tail", t.limit - ringing), 0.01),
            "level": (("tail", t.time - ringing), 1 - t.limit),
        }[t.name]
        limits[key] = min(most, limits.get(key, math.inf))
    return limits
