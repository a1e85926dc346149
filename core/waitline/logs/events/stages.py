"""Which kinds of event are the arrival, the start and the end? Importing this imports polars."""

from waitline.errors import InputError, unknown
from waitline.logs.events import statuses
from waitline.logs.events.columns import as_list, items_in
from waitline.logs.events.example import example
from waitline.logs.events.found import Found
from waitline.logs.events.kinds import OPTIONS, Kinds, labels_of
from waitline.logs.events.rivals import doubts, stands_in
from waitline.logs.events.words import Stage, stage_of
from waitline.logs.options import NO_COLUMN, Reading
from waitline.messages import Message, advice, argument, either

_SHOWN = 20  # kinds of event


def stages_of(
    kinds: Kinds, found: Found, reading: Reading
) -> tuple[dict[str, Stage], list[Message]]:
    """Returns the stage of each kind that has one, and the warnings about that choice.

    It goes by the options, the order, or the names.
    """
    counts = kinds.counts()
    given, asked = _given(list(counts), reading)
    guessed = _by_order(counts, found) or _by_words(kinds)
    stages = {label: stage for label, stage in guessed.items() if stage not in asked} | given
    stages |= dict.fromkeys(statuses.holds(stages, kinds), Stage.PAUSE) | given
    present = {*stages.values()}
    if len(present & {*OPTIONS}) < 2:
        why = "their names and their order do not settle which is which"
        raise _unsettled(why, stages, kinds, found)
    for stage in {Stage.START, Stage.END} - asked:
        _require_one_for_each_job(stage, stages, kinds, found)
    unnamed = [label for label in counts if label not in stages]
    for stage in sorted({*OPTIONS} - asked, reverse=True):
        for label in unnamed:
            if stands_in(label, stage, stages, kinds):
                why = f"{label!r} could be the {OPTIONS[stage]} of a job"
                raise _unsettled(why, stages, kinds, found)
    return stages, list(doubts(stages, asked, kinds))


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


def _by_words(kinds: Kinds) -> dict[str, Stage]:
    named = {label: stage_of(label) for label in kinds.counts()}
    stages = {label: stage for label, stage in named.items() if stage is not None}
    return stages | dict.fromkeys(statuses.opening_starts(stages, kinds), Stage.START)


def _require_one_for_each_job(
    stage: Stage, stages: dict[str, Stage], kinds: Kinds, found: Found
) -> None:
    """Stops if most jobs have two events that are named as the stage, as done and closed."""
    counts, labels = kinds.counts(), labels_of(stage, stages)
    others = (labels_of(other, stages) for other in OPTIONS if other != stage)
    most_jobs = max(sum(counts[label] for label in group) for group in others)
    if len(labels) < 2 or sum(counts[label] for label in labels) < 1.5 * most_jobs:
        return
    first, second = sorted(labels, key=counts.__getitem__, reverse=True)[:2]
    if statuses.is_closed_later([first, second], kinds):
        return
    with_both = kinds.ids_with([first]) & kinds.ids_with([second])
    if 2 * with_both.sum() > kinds.ids_with(labels).sum():
        why = f"both {first!r} and {second!r} could be the {OPTIONS[stage]}"
        raise _unsettled(why, stages, kinds, found)


def _unsettled(why: str, stages: dict[str, Stage], kinds: Kinds, found: Found) -> InputError:
    counts, layout = kinds.counts(), found.layout
    labels = [label for label in found.order.labels if label in counts]
    labels += [label for label in counts if label not in labels]
    shown = ", ".join(f"{label!r} ({counts[label]:,})" for label in labels[:_SHOWN])
    if len(labels) > _SHOWN:
        shown += ", ..."
    options = [advice("event", layout.event)]
    chosen = example(labels[:_SHOWN], stages, kinds)
    for stage, names in chosen.items():
        options.append(advice(OPTIONS[stage], as_list(names or [NO_COLUMN])))
    if chosen[Stage.END] and not chosen[Stage.START]:
        options.append(advice("sojourn", "end - arrival"))
    return InputError(
        f"each row is an event of one {' and '.join(map(repr, layout.ids))}, but {why}. In their "
        f"usual order, they are {shown}. Name them, as in {either(' ', ', ').join(options)}; each "
        f"option takes a list. If each row is a job, add {advice('event', NO_COLUMN)}"
    )
