"""A way to read a table as events, and how well the rows bear it out."""

import re

import attrs

from waitline.logs.events import words
from waitline.logs.events.columns import Layout
from waitline.logs.events.evidence import Order
from waitline.logs.events.sample import Sample

_FEWEST_LINKS = 0.25
_AMPLE_STEPS = 12
_AS_GOOD = 0.95  # of the best score


@attrs.frozen
class Found:
    """One way to read a table as events, with its evidence."""

    layout: Layout
    order: Order
    sample: Sample
    reach: float
    """The share of the events that have an id."""
    other_times: list[str] = attrs.Factory(list)
    """The columns that could as well be the time."""

    @property
    def is_likely(self) -> bool:
        """Whether the rows and the names together suggest that they are events."""
        if self.order.by_words and self.order.fit >= 0.5:
            return True
        is_named = words.names_events(self.layout.event) and self.order.steps > 0
        has_an_id = self.order.repeats > 1 or words.names_ids(self.layout.ids[0])
        if is_named and has_an_id:
            return True
        return self.is_beyond_chance or (self.is_sure and not self._may_be_chance)

    @property
    def _may_be_chance(self) -> bool:
        """Whether the id and the time are just any numbers, as a priority and a length are."""
        layout, sample = self.layout, self.sample
        if words.names_ids(layout.ids[0]) or words.names_instants(layout.time):
            return False
        columns = map(sample.times, (layout.ids[0], layout.time))
        are_numbers = all(values is not None and values.kind == "number" for values in columns)
        has_all_steps = self.order.fit == 1 and self.order.links >= 0.5 and self.order.repeats > 2
        return are_numbers and not has_all_steps

    @property
    def is_sure(self) -> bool:
        """Whether the rows alone show it, given that they cannot be jobs."""
        order = self.order
        # Labels that never follow each other twice, as the names of jobs, fit any order.
        is_a_habit = order.ends > 1 and order.repeats > 1
        are_enough = order.steps > 1 and (order.by_words or is_a_habit)
        return order.fit >= 0.8 and order.links >= _FEWEST_LINKS and are_enough

    @property
    def is_beyond_chance(self) -> bool:
        """Whether the classes of jobs whose ids repeat would hardly ever come in such order."""
        order = self.order
        is_flawless = order.fit == 1 and order.links > 0.65 and order.steps > 3
        return self.is_sure and (is_flawless or order.steps >= _AMPLE_STEPS)

    @property
    def is_beyond_doubt(self) -> bool:
        """Whether no other id is worth trying."""
        is_named = self.order.by_words and words.names_ids(self.layout.ids[0])
        return is_named and self.is_beyond_chance and self.order.fit * self.reach > 0.98

    @property
    def standing(self) -> tuple[int, bool, bool]:
        """What makes one way better than another, whatever their scores."""
        order = self.order
        if order.by_words and self.is_likely:
            return 2, True, True
        # Jobs that are served in turn come in one order within each kind of event too.
        are_numbered = all(re.search(r"\d", label) for label in order.labels)
        are_kinds = words.names_events(self.layout.event) or not are_numbered
        return int(self.is_sure), are_kinds, len(order.labels) <= max(order.ids, 3)

    @property
    def score(self) -> float:
        return self.order.links * self.order.fit * self.reach


def best_of(ways: list[Found]) -> Found | None:
    """Returns the best way. Of some that are as good, it has the likeliest and finest id."""
    if not ways:
        return None
    top = max(ways, key=lambda way: (way.standing, way.score))
    close = (w for w in ways if w.standing == top.standing and w.score >= _AS_GOOD * top.score)
    return max(close, key=lambda w: (words.names_ids(w.layout.ids[0]), w.order.ids, w.score))
