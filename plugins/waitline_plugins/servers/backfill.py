"""Backfilling: later jobs fill the servers that a wide job is waiting to gather."""

from typing import Literal

import attrs

from waitline import (
    Choices,
    Discipline,
    InputError,
    Jobs,
    Means,
    Model,
    NoFormulaError,
    Run,
    Scheduler,
    Station,
    Traits,
    invariant,
)
from waitline.messages import advice
from waitline_plugins.common.types import Floats
from waitline_plugins.custom.expression import names_in
from waitline_plugins.order.arrival_order import FirstComeFirstServed
from waitline_plugins.servers.candidates import AnyCandidates, Candidates, ListedCandidates
from waitline_plugins.servers.conservative import Conservative
from waitline_plugins.servers.easy import Easy
from waitline_plugins.servers.line_order import LineOrder, Reordering
from waitline_plugins.servers.promises import Maker, require_promises_kept
from waitline_plugins.servers.replanning import Replanning


@attrs.frozen
class Backfill(Discipline):
    """Later jobs fill idle servers: EASY, conservative, or first fit."""

    name = "backfill"
    gives_way = True
    examples = ("by=service*class", "by=-waited*class", "reserve=all:replan=yes")
    predicts = "as fcfs, if every job takes one server"

    reserve: Literal["first", "all", "none"] = "first"
    """Whose planned start no later job may delay: EASY, conservative, or first fit."""
    estimates: Literal["user", "exact"] | None = None
    """What to plan with. By default the users' estimates, if there are any."""
    by: str = ""
    """An expression that orders the line, the lowest first. By default it is by arrival."""
    order: tuple[str, ...] = ()
    replan: bool = False
    """With reserve=all: plan afresh at each choice, so that no start is promised."""

    def __attrs_post_init__(self) -> None:
        if self.by and names_in(self.by) & {"age", "remaining"}:
            raise ValueError(
                "by cannot use age or remaining, since a job in line has no age; write service "
                "for its size, or waited for its time in line"
            )
        if self.replan and self.reserve != "all":
            raise ValueError("replan is for reserve=all; add that, or leave out replan")

    @property
    def _promises(self) -> bool:
        return self.reserve == "all" and not self.replan

    @property
    def traits(self) -> Traits:
        plain = None if self.by else True
        # If a job abandons, the promise to a later one may keep the oldest from moving up.
        reserves = not self.by and self.reserve != "none" and not self._promises
        return Traits(
            work_conserving=plain if self._promises else True,
            blind=plain if self.reserve == "none" or self.estimates == "user" else None,
            shift_invariant=plain,
            scale_invariant=plain,
            reserves=reserves or None,
        )

    @property
    def example_columns(self) -> dict[str, range]:  # type: ignore[override]
        # Only an early end shows that compression out of order can leave a server idle.
        may_idle = self._promises and bool(self.by) and self.estimates is None
        return {"estimate": range(1, 10)} if self.estimates == "user" or may_idle else {}

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        """Returns each kind, if jobs are wide. Otherwise all serve in order of arrival."""
        if choices.width.max() == 1:
            return []
        return ["", "reserve=all", "reserve=none", "reserve=all:replan=yes"]

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        if self._promises:
            return self._conservative(station, jobs, Conservative)
        planned = self._planned(station, jobs)
        order = LineOrder(jobs, self.by, self.order)
        candidates: AnyCandidates
        if order.changes or station.has_returns:
            candidates = ListedCandidates(station, order.first_ranks(), jobs.width, planned)
        else:
            candidates = Candidates(station, order.at_first(), jobs.width, planned)
        scheduler: Easy | Replanning
        if self.replan:
            scheduler = Replanning(station, candidates)
        else:
            scheduler = Easy(station, candidates, self.reserve == "first")
        return Reordering(station, order, scheduler) if order.changes else scheduler

    @invariant(on="any-station")
    def promise(self, run: Run) -> None:
        """Under reserve=all, no job starts later than promised, unless one outlives its estimate.

        The other kinds of backfilling promise nothing, and nor does replan=yes.
        """
        if self._promises:
            require_promises_kept(run, self._conservative)

    def predict(self, model: Model) -> list[Means]:
        if self.by:
            raise NoFormulaError("its formula needs the line in order of arrival")
        return FirstComeFirstServed().predict(model)

    def _conservative(self, station: Station, jobs: Jobs, make: Maker) -> Scheduler:
        planned = self._planned(station, jobs)
        order = LineOrder(jobs, self.by, self.order)
        scheduler = make(station, order.first_ranks(), planned)
        return Reordering(station, order, scheduler) if order.changes else scheduler

    def _planned(self, station: Station, jobs: Jobs) -> Floats:
        """Return the ticks that each job is planned to take."""
        if self.estimates == "user" and jobs.estimate is None:
            raise InputError(
                f"the jobs have no estimates; name their column with {advice('estimate')}"
            )
        declared = None if self.estimates == "exact" else jobs.estimate
        planned: Floats = station.ticks(jobs.service if declared is None else declared)
        return planned
