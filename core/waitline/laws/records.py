"""Laws that every replay obeys, whatever the rule."""

from collections import Counter

from waitline.errors import InputError, PluginError
from waitline.laws.breach import BreachError, ExemptError, PassedOverError, require_equal
from waitline.laws.law import law
from waitline.laws.schedule import Case, Schedule
from waitline.laws.search import search, search_among
from waitline.laws.subject import Subject


@law(
    "accounting",
    "Every job leaves once: served in full, out of patience or time, or sent away.",
    after=(),
)
def accounting(subject: Subject) -> str:
    def test(case: Case) -> None:
        schedule = subject.schedule(case)
        run = schedule.run
        exits = Counter(
            job
            for step in schedule.steps
            for job in step.completed + step.abandoned + step.lost + step.timed_out
        )
        work = schedule.received()
        for job, given in enumerate(schedule.received(work=False)):
            name = schedule.name(job)
            require_equal(f"times that {name} left", exits[job], 1, schedule)
            kept = run.service[job] if run.outcome[job] == "served" else 0
            if case.setup.speeds and kept:  # how long that took is known only if none was wasted
                kept = given - run.wasted[job]
                if not run.wasted[job]:
                    require_equal(f"work done on {name}", work[job], run.service[job], schedule)
            require_equal(f"service wasted on {name}", run.wasted[job], given - kept, schedule)
            if run.outcome[job] == "served":
                require_equal(f"wait of {name}", run.wait[job], run.sojourn[job] - kept, schedule)

    def ends(case: Case) -> None:
        try:
            subject.replay(case, "interpreted").finish()
        except PluginError as error:
            shown = (Schedule(case, (), None),)
            raise BreachError(f"on floats, {error}", schedules=shown, exact=False) from None
        except InputError:
            raise PassedOverError from None

    try:
        search(subject, test)
    except ExemptError:
        search_among(subject, [subject.long_line()], ends)
        raise
    search_among(subject, [subject.long_line()], ends)  # however many steps it takes
    invented = [column for column, values in subject.columns.items() if not values]
    notes = []
    if invented:
        notes.append(f"with made-up numbers for {', '.join(invented)}")
    failing = sorted(subject.fails_with)
    if failing:
        notes.append(f"but it raises an error with {' and with '.join(failing)}")
    return "; ".join(notes)


@law("capacity", "No job gets more than its width, and all get no more servers than there are.")
def capacity(subject: Subject) -> None:
    def test(case: Case) -> None:
        schedule = subject.schedule(case)
        for step in schedule.settled:
            total = schedule.visits.at_work(step)
            if total > case.setup.servers:
                what = f"servers at work at time {step.time}"
                raise BreachError(what, total, case.setup.servers, (schedule,))
            for job, share in step.serving.items():
                if share > 1:
                    width = schedule.visits.widths[job]
                    what = f"servers at work on {schedule.name(job)} at time {step.time}"
                    raise BreachError(what, share * width, width, (schedule,))

    search(subject, test)


@law("patience", "Nobody waits past their patience, or abandons before it has run out.")
def patience(subject: Subject) -> None:
    def test(case: Case) -> None:
        if case.trace.patience is None:
            return
        schedule = subject.schedule(case)
        queued = schedule.queued()
        for job, limit in enumerate(schedule.visits.times("patience")):
            if queued[job] > limit or schedule.run.outcome[job] == "abandoned":
                what = f"time that {schedule.name(job)} waited, against its patience"
                require_equal(what, queued[job], limit, schedule)

    search(subject, test)


@law("little", "The area under the number present is the sum of the sojourns.")
def little(subject: Subject) -> None:
    def test(case: Case) -> None:
        schedule = subject.schedule(case)
        area = sum((len(s.serving) + len(s.waiting)) * length for s, length in schedule.spells())
        what = "sum of the sojourns, against the area under the number present"
        require_equal(what, schedule.run.sojourn.sum(), area, schedule)

    search(subject, test)
