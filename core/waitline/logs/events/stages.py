"""Which kinds of event are the arrival, the start and the end? Importing this imports polars."""

import attrs
import numpy as np

from waitline.errors import InputError, unknown
from waitline.logs.events.columns import as_list, items_in
from waitline.logs.events.found import Found
from waitline.logs.events.words import Stage, means_leaving, stage_of
from waitline.logs.options import NO_COLUMN, Reading
from waitline.messages import advice, argument, either
from waitline.types import Column, Flags

OPTIONS = {Stage.ARRIVAL: "arrival", Stage.START: "start", Stage.END: "end"}
_SHOWN = 20  # kinds of event


@attrs.frozen
class Kinds:
    """The kinds of event in a log, with the kind and the id of each row."""

    labels: list[str]
    of_rows: Column
    keys: Column

    def ids_with(self, labels: list[str]) -> Flags:
        """Returns for each key whether it has an event of any of these kinds."""
        rows = np.array([label in labels for label in self.labels])[self.of_rows]
        found = np.zeros(len(self.keys), bool)
        found[self.keys[rows & (self.keys >= 0)]] = True
        return found

    def counts(self) -> dict[str, int]:
        """Returns how many rows with an id are of each kind that any has."""
        counts = np.bincount(self.of_rows[self.keys >= 0], minlength=len(self.labels)).tolist()
        return {label: n for label, n in zip(self.labels, counts, strict=True) if label and n}


def stages_of(kinds: Kinds, found: Found, reading: Reading) -> dict[str, Stage]:
    """Returns the stage of each kind that has one: by the options, the order, or the names."""
    counts = kinds.counts()
    given, asked = _given(list(counts), reading)
    guessed = _by_order(counts, found) or _by_words(counts)
    stages = {label: stage for label, stage in guessed.items() if stage not in asked} | given
    present = {*stages.values()}
    if len(present & {*OPTIONS}) < 2:
        raise _unsettled("their names and their order do not settle which is which", kinds, found)
    for stage in {Stage.START, Stage.END} - asked:
        _require_one_for_each_job(stage, stages, kinds, found)
    unnamed = [label for label in counts if label not in stages]
    for stage in {*OPTIONS} - asked:
        having = kinds.ids_with(labels_of(stage, stages))
        for label in unnamed:
            if _stands_in(label, stage, having, stages, kinds):
                raise _unsettled(f"{label!r} could be the {OPTIONS[stage]} of a job", kinds, found)
    return stages


def labels_of(stage: Stage, stages: dict[str, Stage]) -> list[str]:
    """Returns the kinds of event that are of a stage."""
    return [label for label in stages if stages[label] == stage]


def _given(labels: list[str], reading: Reading) -> tuple[dict[str, Stage], set[Stage]]:
    """Returns the stages of the kinds that the options name, and the stages that they settle."""
    stages: dict[str, Stage] = {}
    asked = set()
    for stage, option in OPTIONS.items():
        text = getattr(reading, option)
        if text is None:
            continue
        asked.add(stage)
        if text == NO_COLUMN and text not in labels:
            continue
        for item in items_in(str(text), labels):
            alike = [label for label in labels if label.casefold() == item.casefold()]
            if not alike:
                raise InputError(f"{argument(option)}: {unknown('event', item, labels)}")
            for label in alike:
                if stages.setdefault(label, stage) != stage:
                    other = argument(OPTIONS[stages[label]])
                    raise InputError(f"give {label!r} to either {other} or {argument(option)}")
    return stages, asked


def _by_order(counts: dict[str, int], found: Found) -> dict[str, Stage]:
    """Returns the stages of three kinds that follow each other, unless a name is against it."""
    labels = found.order.labels
    if len(counts) != 3 or {*labels} != {*counts} or not found.is_sure:
        return {}
    stages = dict(zip(labels, OPTIONS, strict=True))
    keys = found.sample.frame.select(*found.layout.ids, found.layout.event).drop_nulls().unique()
    sizes = keys.group_by(found.layout.ids).len(name="= kinds")["= kinds"]
    if 4 * (sizes == 3).sum() < (sizes > 1).sum():  # two of them are alternatives
        return {}
    return stages if all(stage_of(label) in (None, stages[label]) for label in labels) else {}


def _by_words(counts: dict[str, int]) -> dict[str, Stage]:
    stages = {label: stage_of(label) for label in counts}
    return {label: stage for label, stage in stages.items() if stage is not None}


def _require_one_for_each_job(
    stage: Stage, stages: dict[str, Stage], kinds: Kinds, found: Found
) -> None:
    """Stops if most jobs have two events that are named as the stage, as resolved and closed."""
    counts, labels = kinds.counts(), labels_of(stage, stages)
    others = (labels_of(other, stages) for other in OPTIONS if other != stage)
    most_jobs = max(sum(counts[label] for label in group) for group in others)
    if len(labels) < 2 or sum(counts[label] for label in labels) < 1.5 * most_jobs:
        return
    first, second = sorted(labels, key=counts.__getitem__, reverse=True)[:2]
    with_both = kinds.ids_with([first]) & kinds.ids_with([second])
    if 2 * with_both.sum() > kinds.ids_with(labels).sum():
        why = f"both {first!r} and {second!r} could be the {OPTIONS[stage]}"
        raise _unsettled(why, kinds, found)


def _stands_in(
    label: str, stage: Stage, having: Flags, stages: dict[str, Stage], kinds: Kinds
) -> bool:
    """Returns whether an unknown kind comes in the jobs that lack a stage, and in no others."""
    in_jobs = kinds.ids_with(list(stages))
    with_label = kinds.ids_with([label]) & in_jobs
    if not having.any():
        return bool(2 * with_label.sum() > in_jobs.sum())
    if stage == Stage.START:  # those who gave up lack one
        with_label &= ~kinds.ids_with([name for name in stages if means_leaving(name)])
    return bool(with_label.any() and (with_label & having).sum() < 0.1 * with_label.sum())


def _unsettled(why: str, kinds: Kinds, found: Found) -> InputError:
    counts, layout = kinds.counts(), found.layout
    labels = [label for label in found.order.labels if label in counts]
    labels += [label for label in counts if label not in labels]
    shown = ", ".join(f"{label!r} ({counts[label]:,})" for label in labels[:_SHOWN])
    if len(labels) > _SHOWN:
        shown += ", ..."
    options = [advice("event", layout.event)]
    options += [advice(OPTIONS[stage], as_list(names)) for stage, names in _example(labels).items()]
    return InputError(
        f"each row is an event of one {' and '.join(map(repr, layout.ids))}, but {why}. In their "
        f"usual order, they are {shown}. Name them, as in {either(' ', ', ').join(options)}; each "
        f"option takes a list. If each row is a job, add {advice('event', NO_COLUMN)}"
    )


def _example(labels: list[str]) -> dict[Stage, list[str]]:
    """Returns a likely choice of events, which are given in their usual order."""
    known = _by_words(dict.fromkeys(labels, 1))
    unnamed = [label for label in labels if label not in known]
    if len({*known.values()} & {*OPTIONS}) > 1:
        named = {stage: labels_of(stage, known) or unnamed[:1] for stage in OPTIONS}
        return {stage: names[:1] for stage, names in named.items() if names}
    if len(labels) < 3:
        return {Stage.START: labels[:1], Stage.END: labels[-1:]}
    return {Stage.ARRIVAL: labels[:1], Stage.START: labels[1:2], Stage.END: labels[-1:]}
