"""Rules under which a job that uses up its quantum goes down a level."""

import itertools
import math
from typing import Literal

import attrs
import numpy as np

from waitline import (
    Discipline,
    InputError,
    JobClass,
    Jobs,
    LineScheduler,
    Means,
    Model,
    NoFormulaError,
    Scheduler,
    Station,
    Traits,
)
from waitline.maths import Sizes, require_mg1, residual_work, stretch
from waitline_plugins.common.checks import positive
from waitline_plugins.common.many_servers import means_without_memory
from waitline_plugins.common.sizes import truncated_load, truncated_residual
from waitline_plugins.common.turns import (
    expect_turns,
    require_no_switch,
    switch_option,
    taking_turns,
)
from waitline_plugins.common.types import Floats


@attrs.frozen
class MultilevelFeedback(Discipline):
    """A multilevel feedback queue: a higher level preempts, and the last is round robin."""

    name = "mlfq"
    time_options = ("quanta", "boost", "switch")
    gives_way = True
    examples = (
        "quanta=1,2:last=fcfs",
        "quanta=1,2,4:boost=7",
        "quanta=1,2:switch=0.5",
        "quanta=1,2:boost=7:allotments=2:stay=yes:front=yes",
    )
    predicts = "mean waits, also by size, if no job needs two turns at the last level; M/M/N"

    quanta: tuple[float, ...] = attrs.field(default=(2, 4, 8), validator=positive)
    boost: float | None = attrs.field(default=None, validator=positive)
    """At each multiple of this, every job returns to the top."""
    last: Literal["rr", "fcfs"] = "rr"
    """With fcfs, a further level with no quantum comes after those listed."""
    switch: float = switch_option()
    allotments: tuple[int, ...] = attrs.field(default=(1,), validator=positive)
    """How many quanta a job gets at each level before it goes down."""
    stay: bool = False
    """Whether a job that leaves for time away comes back with a whole quantum and allotment."""
    front: bool = False
    """Whether a job that comes back from time away goes to the front of its level."""

    def __attrs_post_init__(self) -> None:
        if len(self.allotments) not in (1, len(self.quanta)):
            raise InputError(
                f"it has {len(self.quanta)} quanta and {len(self.allotments)} allotments; give one "
                "allotment, or one for each quantum"
            )

    @property
    def traits(self) -> Traits:
        return taking_turns(self.switch, shift_invariant=None if self.boost else True)

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        if self.boost or self.last == "rr":
            expect_turns(station, jobs, min(self.quanta[-1], self.boost or math.inf))
        return _Levels(station, self)

    def predict(self, model: Model) -> list[Means]:
        """Returns the means by Kleinrock's multilevel result, each level in order of arrival."""
        require_no_switch(self.switch)
        ends = list(itertools.accumulate(self.quanta))
        if self.last == "fcfs":
            ends.append(math.inf)
        try:
            require_mg1(model)
            if max(self.allotments) > 1:
                raise NoFormulaError("its formula needs allotments of one quantum")
            sizes = Sizes(model, corners=ends)
            if self.boost or any(sizes.support(c)[1] > ends[-1] for c in model.classes):
                raise NoFormulaError("its formula needs no boost, and last=fcfs or smaller jobs")
        except NoFormulaError as refusal:
            try:
                return means_without_memory(model)
            except NoFormulaError:
                raise refusal from None
        cuts = np.array(ends[: len(self.quanta)], float)
        loads = np.append(truncated_load(sizes, cuts), model.load)
        residuals = truncated_residual(sizes, cuts)
        found = stretch(np.append(residuals, residual_work(model.classes)), loads)
        above = np.append(0, loads[:-1])

        def wait(size: Floats) -> Floats:
            level = np.searchsorted(cuts * (1 + 1e-12), size)
            return stretch(found[level] + size * above[level], above[level])

        def means(c: JobClass) -> Means:
            longest_wait = wait(np.minimum(sizes.support(c)[1], 1e100))
            mean = sizes.mean(wait, c) if longest_wait < math.inf else math.inf
            return Means(mean, wait_by_size=wait, corners=cuts.tolist())

        return [means(c) for c in model.classes]


class _Levels(LineScheduler):
    """Its lines are the levels, and then one for the jobs that have come and are yet to be placed.

    Those are placed after the ends of turns and any boost, as in the simulator of *Three Easy
    Pieces*.
    """

    def __init__(self, station: Station, rule: MultilevelFeedback) -> None:
        self.timed = len(rule.quanta)
        self.bottom = self.timed - 1 if rule.last == "rr" else self.timed
        self.aside = self.bottom + 1
        super().__init__(station, self.bottom + 2, strict=True, switch=rule.switch)
        self.quanta = station.column(station.ticks(np.array(rule.quanta)))
        self.allotments = station.column(np.resize(np.array(rule.allotments), self.timed))
        self.has_allotments = self.bottom > 0 and max(rule.allotments) > 1
        self.stay, self.front = rule.stay, rule.front
        self.boosts = station.beat(rule.boost or 0)
        self.has_boosts, self.boosts_so_far = bool(rule.boost), 0

        visits = station.count if station.has_returns else 0
        self.turn_end = station.times(visits)  # the age at which each one's quantum ends
        self.boosts_seen = station.ints(visits)  # by each one that has left
        self.turns = station.ints(station.count)  # the quanta that each has used at its level
        self.worn = station.lines()  # those that joined the top with some of their allotment used

    def admit(self, job: int) -> None:
        if self.has_allotments or self.station.continues(job) >= 0:
            self.lines.append(self.aside, job)
        else:
            self.enter(0, job)

    def requeue(self, job: int, line: int) -> None:
        level = self.level_after_turn(job, line)
        self.enter(level, job)
        if self.has_allotments:
            self.note_wear(level, job)

    def put_back(self, job: int, line: int) -> None:
        self.lines.prepend(line, job)
        self.note_wear(line, job)

    def left(self, job: int) -> None:
        if self.has_boosts and self.station.has_returns:
            self.boosts_seen[job] = self.boosts_so_far

    def prepare(self) -> None:
        lines = self.lines
        if lines.size + self.serving.size and self.boosts.due():
            self.boost()
        while lines.length(self.aside):
            self.place(lines.pop(self.aside))

    def enter(self, level: int, job: int) -> None:
        self.lines.append(level, job)
        if level < self.timed:
            self.give(job, self.quanta[level])

    def give(self, job: int, work: float) -> None:
        self.station.grant(job, work)
        if self.station.has_returns:
            self.turn_end[job] = self.station.age(job) + work

    def level_after_turn(self, job: int, level: int) -> int:
        """Counts a quantum that `job` has used up at `level`, and returns its level now."""
        if self.has_allotments:
            self.turns[job] += 1
            if self.turns[job] < self.allotments[level]:
                return level
            self.turns[job] = 0
        return min(level + 1, self.bottom)

    def note_wear(self, level: int, job: int) -> None:
        if self.has_boosts and level == 0 and not self.worn.holds(job):
            self.worn.append(0, job)

    def place(self, job: int) -> None:
        """Puts a job that has just come in its level."""
        station, lines = self.station, self.lines
        earlier = station.continues(job)
        if earlier < 0 or station.retries(job):
            self.enter(0, job)
            return
        if self.boosts_seen[earlier] == self.boosts_so_far:
            self.resume(job, earlier)
        else:
            self.enter(0, job)
        if self.front:
            level = lines.line_of(job)
            if self.serving.length(level) and (lines.size > station.free or not station.fits(job)):
                self.recall()
            lines.discard(job)
            lines.prepend(level, job)

    def resume(self, job: int, earlier: int) -> None:
        """Gives `job` the level, and the rest of the allotment, that its last burst ended with."""
        station = self.station
        level = self.lines.line_of(earlier)
        if level >= self.timed:
            self.enter(level, job)
            return
        if not self.stay:
            self.turns[job] = self.turns[earlier]
        rest = self.turn_end[earlier] - station.service(earlier)
        if station.has_come(station.now + rest):  # the quantum ended with the burst
            level = self.level_after_turn(job, level)
            self.enter(level, job)
        else:
            self.lines.append(level, job)
            self.give(job, self.quanta[level] if self.stay else rest)
        self.note_wear(level, job)

    def boost(self) -> None:
        lines = self.lines
        self.boosts_so_far += 1
        self.recall()
        while self.has_just_come(lines.last(0)):  # those go last
            job = lines.last(0)
            lines.discard(job)
            lines.prepend(self.aside, job)
        while self.worn.size:  # all the others at the top have whole allotments
            job = self.worn.pop(0)
            if lines.holds(job):
                self.renew(job)
        for level in range(self.bottom, 0, -1):
            while lines.length(level):
                job = lines.pop(level)
                lines.append(0, job)
                self.renew(job)

    def renew(self, job: int) -> None:
        """Gives `job` the whole allotment of the top level."""
        self.give(job, self.quanta[0])
        if self.has_allotments:
            self.turns[job] = 0

    def has_just_come(self, job: int) -> bool:
        return job >= 0 and self.station.arrival(job) == self.station.now


@attrs.frozen
class Feedback(Discipline):
    """Stallings' feedback: levels without end, and a quantum that is never cut short."""

    name = "feedback"
    aliases = ("fb",)
    time_options = ("quantum", "switch")
    gives_way = True
    examples = ("quantum=1:growth=2",)
    predicts = "M/M/N"

    quantum: float = attrs.field(default=1, validator=positive)
    growth: float = attrs.field(default=1, validator=attrs.validators.ge(1))
    """Each level's quantum over that of the one above."""
    switch: float = switch_option()

    @property
    def traits(self) -> Traits:
        return taking_turns(self.switch)

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        expect_turns(station, jobs, self.quantum)
        turns = float(jobs.service.max()) / self.quantum
        levels = (
            math.log1p(turns * (self.growth - 1)) / math.log(self.growth)
            if self.growth > 1
            else turns
        )
        if levels > 10**7:
            raise InputError("its longest job would pass over 10,000,000 levels; use las")
        return _EndlessLevels(station, jobs, self, math.ceil(levels) + 2)

    def predict(self, model: Model) -> list[Means]:
        require_no_switch(self.switch)
        return means_without_memory(model)


class _EndlessLevels(LineScheduler):
    def __init__(self, station: Station, jobs: Jobs, rule: Feedback, levels: int) -> None:
        super().__init__(station, levels, preemptive=True, switch=rule.switch)
        steps = jobs.numbers([1] + [rule.growth] * (levels - 1))
        self.quanta = station.column(np.cumprod(steps) * station.ticks(rule.quantum))
        self.present = 0

    def admit(self, job: int) -> None:
        self.present += 1
        self.lines.append(0, job)
        self.station.grant(job, self.quanta[0])

    def requeue(self, job: int, line: int) -> None:
        level = line + (self.present > 1)  # a job that is alone keeps its level
        self.lines.append(level, job)
        self.station.grant(job, self.quanta[level])

    def left(self, job: int) -> None:
        self.present -= 1
