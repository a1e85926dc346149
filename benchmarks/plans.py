"""Scores what a staffing plan promises against what it gives on the weeks that follow.

waitline plans from the log of a simulated call centre. The centre then runs on under that plan.
"""

import argparse
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

import waitline
from timing import heading, row
from truth.call_centre import HOUR, OPENS, CallCentre
from waitline.messages import muted

LEVEL, WITHIN = 0.8, 20
_WEEKS_AFTER = 8
_VARIED: dict[str, Any] = {"day_spread": 0.12, "hour_spread": 0.1}
_WEEKEND: dict[str, Any] = _VARIED | {"week": (1.25, 1, 1, 1, 1, 0.5, 0.3)}
CASES: dict[str, tuple[CallCentre, str]] = {
    "like days": (CallCentre(days=10), "1d"),
    "days that vary": (CallCentre(days=10, **_VARIED), "1d"),
    "days that vary, with 40 agents' work": (CallCentre(erlangs=40, days=10, **_VARIED), "1d"),
    "days that vary, and a freak hour": (CallCentre(days=10, freaks=((3, 5, 4),), **_VARIED), "1d"),
    "days that vary, and overhead": (
        CallCentre(days=10, ringing=6, after_call=30, **_VARIED),
        "1d",
    ),
    "one week with a weekend": (CallCentre(days=7, **_WEEKEND), "1w"),
    "four such weeks": (CallCentre(days=28, **_WEEKEND), "1w"),
}


@dataclass(frozen=True)
class Score:
    promised: float
    held_out: float
    delivered: float
    agents: float
    """The mean over the hours that are open."""
    flagged: int


def score(centre: CallCentre, period: str, seed: int, plan_for: str = "usual") -> Score:
    """Returns how a plan from the centre's log fares on further weeks, which have no freaks."""
    centre = replace(centre, urgent_share=0)
    with muted():
        log = pl.DataFrame(centre.log(seed))
        trace = waitline.read_trace(log, service="talk", hung_up="outcome = 'HANG'")
        asked = {"level": LEVEL, "within": WITHIN, "every": "1h", "period": period}
        plan = waitline.design("staffing", trace, **asked, plan_for=plan_for)
    servers = np.reshape([interval["servers"] for interval in plan["intervals"]], (-1, 24))
    staff = servers[:, OPENS // HOUR :][:, : len(centre.shape)]
    after = replace(
        centre, days=7 * _WEEKS_AFTER, freaks=(), staff=tuple(map(tuple, staff.tolist()))
    )
    in_time = [answered and wait <= WITHIN for _, wait, answered in after.attempts(seed + 10**6)]
    (target,) = plan["targets"]
    return Score(
        target["overall"],
        target.get("held_out_usual", target.get("held_out", np.nan)),
        float(np.mean(in_time)),
        float(staff.mean()),
        len(plan.figures.get("unusual", ())),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=2000, help="Tune on those under 1,000.")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--plan-for", default="usual", choices=["usual", "all", "hindsight"])
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    heading("the log has", "promised", "held out", "delivered", "met", "agents", "flagged")
    for name, (centre, period) in CASES.items():
        scores = [score(centre, period, seed, given.plan_for) for seed in seeds]
        levels = np.mean([(s.promised, s.held_out, s.delivered) for s in scores], 0)
        met = sum(s.delivered >= LEVEL for s in scores)
        agents, flagged = np.mean([(s.agents, s.flagged) for s in scores], 0)
        shown = [f"{level:.1%}" for level in levels]
        row(name, *shown, f"{met} of {len(scores)}", f"{agents:.1f}", f"{flagged:.1f}")


if __name__ == "__main__":
    main()
