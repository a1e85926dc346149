"""The smallest room that loses few enough jobs."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import attrs

from waitline import Design, EndlessRetriesError, InputError, Model, Question, Trace
from waitline.messages import argument
from waitline_plugins.common.types import Figures
from waitline_plugins.questions.common import (
    USUAL_JOBS,
    jobs_option,
    one_discipline,
    option,
    sampling_words,
    warn_of_unused_jobs,
)
from waitline_plugins.questions.fewest import (
    doubts,
    fewest,
    findings,
    for_each,
    in_turn,
    method_of,
    note_on_order,
)
from waitline_plugins.questions.returns import CLIENTS, never_gives_up, senders_of
from waitline_plugins.questions.targets import Outcome, Target, of_model, of_trace
from waitline_plugins.questions.telling import charts_around, verdict_on

_LARGEST = 10**6
_LEAST_LOSS = 1e-9
_FILLINGS = 100  # a sample must have jobs enough to fill the room so many times


@attrs.frozen
class Room(Question):
    """The smallest limit on the jobs present that meets a target of loss, for a model or a trace.

    The target has one value for every class, or one for each in turn, with ? for none.
    """

    name = "room"
    takes_traces = True
    station = ("servers", "speeds", "shifts", "period", *CLIENTS)

    loss: tuple[float | None, ...] = option("The most for the share that is lost.", "X,Y")
    disciplines: tuple[str, ...] = one_discipline()
    jobs: int | None = jobs_option()
    seed: int = option("Fixes every random choice.", "S", default=0)

    def _of_model(self, model: Model, targets: list[Target]) -> Outcome:
        """Returns how a model fares. With no steady figures, room for more clients may help."""
        try:
            return of_model(model, self.disciplines[0], targets, self.jobs, self.seed)
        except EndlessRetriesError as error:
            if (model.limit or 0) >= sum(c.population or 0 for c in model.classes):
                raise
            return Outcome.at_worst(targets, str(error))

    def answer(self, model: Model | Trace, **station: Any) -> Design:
        (spec,) = self.disciplines
        names, traced = in_turn(model), isinstance(model, Trace)
        pairs = zip(names, for_each(names, "loss", self.loss), strict=True)
        targets = [Target(name, "loss", most) for name, most in pairs if most is not None]
        if not targets or not all(0 <= t.limit <= 1 and (traced or t.limit) for t in targets):
            least = "from 0" if traced else "above 0 and up"
            raise InputError(f"loss must be a share {least} to 1")
        _require_losses(model, {name: station[name] for name in CLIENTS if name in station})
        if isinstance(model, Model):
            _require_within_reach(model, targets)
        else:
            warn_of_unused_jobs(self.jobs)

        @functools.cache
        def outcome(limit: int) -> Outcome:
            if isinstance(model, Trace):
                found = of_trace(model, spec, targets, self.seed, limit=limit, **station)
                most = len(model)
            else:
                found = self._of_model(attrs.evolve(model, limit=limit), targets)
                most = (self.jobs or USUAL_JOBS) // _FILLINGS if found.simulated else _LARGEST
            if limit >= most and not found.surely_enough:
                worst = max(estimate.value for estimate in found.estimates)
                more_jobs = ", or more jobs" if found.simulated else ""
                raise InputError(
                    f"with room for {limit:,} jobs, {worst:.6g} of a class are still lost; it "
                    f"needs more servers or another discipline{more_jobs}"
                )
            return found

        limit = fewest(outcome, 1, model.servers if isinstance(model, Model) else 1, traced)
        found = outcome(limit)
        fewer = outcome(limit - 1) if limit > 1 else None
        notes = list(doubts(outcome, limit, 1, "place"))
        figures: Figures = {"limit": limit, "method": method_of(model, found, fewer)}
        if figures["method"] == "simulation":
            figures["decided"] = not notes
        figures["targets"] = findings(found, fewer)
        if traced and len(self.loss) > 1:
            notes.append(note_on_order(names))
        words = ["-d", spec, "--limit", str(limit)]
        words += sampling_words(self.seed, self.jobs, found.simulated)
        surely = "is" if figures.get("decided", True) else "may be"
        answer = f"Under {spec}, room for {limit:,} job(s) {surely} the least that is enough"
        return Design(
            spec,
            figures,
            commands=[words],
            messages=notes,
            verdict=verdict_on(answer, model, found, fewer, figures["method"]),
            charts=charts_around(outcome, limit, 1, "room for jobs", model),
        )


def _require_losses(source: Model | Trace, clients: Mapping[str, Any]) -> None:
    """Refuse clients for whom a small share that is lost would mean nothing."""
    classes = senders_of(source, clients).values()
    if any(c.timeout for c in classes):
        cure = "sweep the limit" if isinstance(source, Model) else "replay it with several limits"
        raise InputError(
            "with a timeout, a larger room only turns jobs that are lost into jobs that time out; "
            f"{cure} to see both, or leave the timeout out"
        )
    if any(map(never_gives_up, classes)):
        raise InputError(
            "a job that retries for ever is never lost, whatever the room; give a number for "
            f"{argument('retries')}, or a {argument('retry_chance')} under 1"
        )


def _require_within_reach(model: Model, targets: list[Target]) -> None:
    exponential = (
        math.isclose(c.service.moment(2), 2 * c.service.moment(1) ** 2) for c in model.classes
    )
    if min(t.limit for t in targets) < _LEAST_LOSS and not all(exponential):
        raise InputError(f"a loss under {_LEAST_LOSS:g} is known only for exponential service")
    most = {t.job_class: t.limit for t in targets}
    # The servers must keep up with the jobs that cannot slow down, leave early or be lost.
    steady = (c for c in model.classes if not (c.patience or c.population or c.return_chance))
    kept = math.fsum(c.load * (1 - most.get(c.name, 1)) for c in steady)
    if kept >= model.capacity:
        raise InputError(
            f"at a load of {model.load:.6g}, even an endless room loses {1 - 1 / model.load:.6g} "
            "of the work; allow more loss, or give more servers"
        )
