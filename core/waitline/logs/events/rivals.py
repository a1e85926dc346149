"""Could another kind of event play a stage than the one that was chosen for it?"""

from collections.abc import Iterator

import numpy as np

from waitline.logs.events import words
from waitline.logs.events.columns import as_list
from waitline.logs.events.kinds import OPTIONS, Kinds, labels_of
from waitline.logs.events.statuses import are_calls
from waitline.logs.events.words import Stage
from waitline.messages import Message, advice

_SHARE_OF_SERVICE = 0.05  # that may follow a kind of event without a warning
_MOST_TRIED = 20  # kinds of event
_REPEATS = 3  # in each job, from which a kind only reports progress


def stands_in(label: str, stage: Stage, stages: dict[str, Stage], kinds: Kinds) -> bool:
    """Returns whether an unused kind comes in the jobs that lack a stage, and in no others."""
    having = kinds.ids_with(labels_of(stage, stages))
    in_jobs = kinds.ids_with(list(stages))
    with_label = kinds.ids_with([label]) & in_jobs
    if not having.any():
        return words.stage_of(label) in (None, stage) and bool(2 * with_label.sum() > in_jobs.sum())
    if stage == Stage.START:  # those who gave up lack one
        with_label &= ~kinds.ids_with([name for name in stages if words.means_leaving(name)])
    return bool(with_label.any() and (with_label & having).sum() < 0.1 * with_label.sum())


def doubts(stages: dict[str, Stage], asked: set[Stage], kinds: Kinds) -> Iterator[Message]:
    """Yields a warning for each choice of events that the log leaves open, or speaks against."""
    counts = kinds.counts()
    commonest = sorted(counts, key=counts.__getitem__, reverse=True)[:_MOST_TRIED]
    unused = [label for label in commonest if label not in stages]
    if Stage.END in asked and Stage.END in stages.values():
        yield from _missed_ends(unused, stages, kinds)
    if not {*OPTIONS} - {Stage.ARRIVAL} <= {*stages.values()}:
        return
    if Stage.END not in asked:
        yield from _earlier_ends(unused, stages, kinds)
    if Stage.ARRIVAL not in asked:
        yield from _other_arrivals(unused, stages, kinds)


def _missed_ends(unused: list[str], stages: dict[str, Stage], kinds: Kinds) -> Iterator[Message]:
    """Doubts a list of ends, if the jobs that have none of them have another kind in its place."""
    missed = [label for label in unused if stands_in(label, Stage.END, stages, kinds)]
    if not missed:
        return
    ends = labels_of(Stage.END, stages)
    lost = kinds.ids_with(missed) & kinds.ids_with(list(stages)) & ~kinds.ids_with(ends)
    yield Message(
        "events-unpaired",
        "warning",
        f"{lost.sum():,} job(s) are left out, since they have {' or '.join(map(repr, missed))} "
        f"and no end; to count them, give {advice('end', as_list([*ends, *missed]))}",
    )


def _earlier_ends(unused: list[str], stages: dict[str, Stage], kinds: Kinds) -> Iterator[Message]:
    """Doubts the end, if much of the service comes after a kind that could have ended the work."""
    arrivals, ends = labels_of(Stage.ARRIVAL, stages), labels_of(Stage.END, stages)
    rivals = [label for label in unused if not words.means_remark(label)]
    if are_calls(stages):
        rivals = [label for label in rivals if not words.is_about_holding(label)]
    if len(arrivals) > 1:
        rivals += arrivals
    if not rivals:
        return
    starts = labels_of(Stage.START, stages)
    started, ended = kinds.first_times(starts), kinds.first_times(ends)
    start_rows = kinds.rows_of(starts)
    start_keys = kinds.keys[start_rows]
    # What arrives during the service of such an id is its next job.
    ended[start_keys[kinds.times[start_rows] >= ended[start_keys]]] = np.nan
    service = np.nansum(ended - started)
    for label in rivals:
        rows = kinds.rows_between(label, started, ended)
        keys, firsts = np.unique(kinds.keys[rows], return_index=True)
        later = np.nansum(ended[keys] - kinds.times[rows[firsts]])
        if later > _SHARE_OF_SERVICE * service > 0 and len(rows) < _REPEATS * len(keys):
            yield Message(
                "event-doubtful",
                "warning",
                f"{later / service:.0%} of the service comes after {label!r}, which "
                f"{len(keys):,} job(s) have between their start and their end. If work stops "
                f"there, add {advice('end', as_list([label, *ends]))}, and otherwise "
                f"{advice('end', as_list(ends))}",
            )


def _other_arrivals(unused: list[str], stages: dict[str, Stage], kinds: Kinds) -> Iterator[Message]:
    """Doubts an arrival with a vague name, if another kind would halve or double the waits."""
    arrivals = labels_of(Stage.ARRIVAL, stages)
    joining = [label for label in arrivals if words.means_joining(label)]
    if joining == arrivals or not (joining or unused):
        return
    arrived = kinds.first_times(arrivals)
    started = kinds.first_times(labels_of(Stage.START, stages))
    waits = started - arrived
    for label in joining or unused:
        other_waits = started - kinds.first_times([label])
        has_both = (waits >= 0) & (other_waits >= 0)
        if 2 * has_both.sum() <= np.isfinite(waits).sum():
            continue
        wait, other_wait = waits[has_both].sum(), other_waits[has_both].sum()
        is_far = wait > 2 * other_wait if joining else other_wait > 2 * wait
        if is_far:
            yield Message(
                "event-doubtful",
                "warning",
                f"{label!r} comes long {'after' if joining else 'before'} the event that is taken "
                f"as the arrival. If jobs join the line then, add {advice('arrival', label)}, and "
                f"otherwise {advice('arrival', as_list(arrivals))}",
            )
