"""How many join, when each may choose (Haviv 2015, section 4)."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import attrs

from waitline import Chart, Design, Model, Prediction, Question
from waitline.messages import Message
from waitline_plugins.common.checks import positive
from waitline_plugins.common.types import Figures
from waitline_plugins.questions.common import listed, means, notes_on_costs, option, percent, rates
from waitline_plugins.questions.returns import require_no_returns

_FEW = 1e-12  # a chance of joining at which there is no queue


@attrs.frozen
class Joining(Question):
    """The share of arrivals that join in equilibrium, and the share that is best for all.

    Arrivals know the model and the discipline, but not the queue, their class or their size.
    """

    name = "joining"

    reward: float = option("What a job gains by being served.", "R", validator=positive)
    cost: float = option("What it pays for a unit of its sojourn.", "C", validator=positive)
    disciplines: tuple[str, ...] = option(
        "A discipline. Repeat it to compare several.", "SPEC", default=("fcfs",)
    )

    def answer(self, model: Model) -> Design:
        require_no_returns(model, "each job here chooses once, alone, whether to join")
        rows = [self._row(model, spec) for spec in self.disciplines]
        commands = [
            ["-d", row["discipline"], "--scale-rates", listed([row["probability"]])]
            for row in rows
            if row["probability"]
        ]
        best = max(rows, key=lambda row: row["social_gain"])
        verdict = (
            f"Left to choose, {percent(rows[0]['probability'])} of arrivals join under "
            f"{rows[0]['discipline']}. The gain of all together is greatest if "
            f"{percent(best['social_probability'])} join, under {best['discipline']}."
            if best["probability"]
            else "Nobody joins, since the service alone costs more than its reward."
        )
        return Design(
            self.disciplines[0],
            {"results": rows},
            commands=commands,
            messages=self._notes(model, rows),
            verdict=verdict,
            units=rates("rate", "social_rate", "social_gain", "gain"),
            charts=self._charts(model, rows),
        )

    def _notes(self, model: Model, rows: list[Figures]) -> list[Message]:
        notes = []
        least = self.cost * math.fsum(c.load for c in model.classes) / model.rate
        if self.reward <= least:
            text = f"nobody joins unless the reward is above {least:.6g}, the cost of service alone"
            notes.append(Message("nobody-joins", "note", text))
        unknown = [row["discipline"] for row in rows if row["utilisation"] is None]
        if unknown:
            text = f"no formula gives the utilisation of {unknown[0]}; simulate it"
            notes.append(Message("figures-left-out", "note", text))
        return notes + notes_on_costs(model.scaled(_FEW), self.disciplines[0])

    def _gain(self, found: Prediction) -> float:
        """Returns the mean gain of one job that joins."""
        served = 1 - (found.overall.p_abandon or 0) - (found.overall.p_lost or 0)
        return self.reward * served - self.cost * float(found.overall.sojourn.mean)

    def _charts(self, model: Model, results: list[Figures]) -> Iterator[Chart]:
        furthest = max(row["probability"] for row in results)
        rows = []
        steps = {furthest * (step / 30) for step in range(31)}
        for share in sorted({*steps, *(row["probability"] for row in results)}):
            point = {"share of arrivals that join": share}
            for result in results:
                if share <= result["probability"]:
                    spec = result["discipline"]
                    gain = self._gain(means(model.scaled(share), spec)) if share else 0.0
                    point[spec] = share * model.rate * gain
            rows.append(point)
        if furthest:
            best = max(results, key=lambda row: row["social_gain"])["social_probability"]
            yield Chart("The gain of all, up to the share that would join", "gain", rows, mark=best)

    def _row(self, model: Model, spec: str) -> Figures:
        from scipy.optimize import minimize_scalar

        @functools.cache
        def outcome(share: float) -> Prediction:
            return means(model.scaled(share), spec)

        def gain(share: float) -> float:
            return self._gain(outcome(share))

        patient = math.fsum(c.load for c in model.classes if not c.patience) / model.capacity
        if model.limit:  # a limited room is stable at any load
            patient = 0.0
        joining = _break_even(gain, patient)
        row: Figures = {"discipline": spec, "probability": joining}
        busy = outcome(joining).overall.utilisation if joining else 0.0
        row |= {"rate": joining * model.rate, "utilisation": busy}
        best = joining
        if joining:
            peak = minimize_scalar(
                lambda x: -x * gain(x * joining), bounds=(0, 1), options={"xatol": 1e-9}
            )
            all_should_join = gain(joining) >= -peak.fun
            if not all_should_join:
                best *= float(peak.x)
        row |= {"social_probability": best, "social_rate": best * model.rate}
        row["social_gain"] = best and best * model.rate * gain(best)
        if "stand_by_sojourn" in outcome(_FEW).figures:
            # Those who see their random priority join if it is under a threshold. The one at the
            # threshold stands by for all the rest, and just breaks even.
            def last_gain(share: float) -> float:
                found: Any = outcome(share).figures["stand_by_sojourn"]
                return float(self.reward - self.cost * found)

            if not any(c.patience for c in model.classes):
                row["informed_probability"] = _break_even(last_gain, patient)
        return row


def _break_even(gain: Callable[[float], float], load: float) -> float:
    """Returns the share of arrivals at which a falling `gain` reaches 0, or 1 if it never does."""
    from scipy.optimize import brentq

    low = _FEW / max(load, 1)
    if not gain(low) > 0:
        return 0.0
    for halvings in range(1, 41):  # toward saturation, where formulas are slow or fail
        high = min((1 - 0.5**halvings) / load, 1.0) if load else 1.0
        if gain(high) < 0:
            return float(
                brentq(lambda x: math.atan(gain(x) / gain(low)), low, high, xtol=1e-13 * high)
            )
        if high == 1:
            break
    return high
