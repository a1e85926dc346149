"""The kinds of event in a log, and when each id has them."""

import attrs
import numpy as np

from waitline.logs.events.words import Stage
from waitline.types import Column, Flags, Floats

OPTIONS = {Stage.ARRIVAL: "arrival", Stage.START: "start", Stage.END: "end"}


@attrs.frozen
class Kinds:
    """The kinds of event in a log, with the kind, the id and the time of each row."""

    labels: list[str]
    of_rows: Column
    keys: Column
    times: Floats

    def rows_of(self, labels: list[str]) -> Column:
        """Returns the rows that have an id and are of any of these kinds."""
        is_chosen = np.array([label in labels for label in self.labels])[self.of_rows]
        return np.flatnonzero(is_chosen & (self.keys >= 0))

    def ids_with(self, labels: list[str]) -> Flags:
        """Returns for each key whether it has an event of any of these kinds."""
        found = np.zeros(len(self.keys), bool)
        found[self.keys[self.rows_of(labels)]] = True
        return found

    def first_times(self, labels: list[str]) -> Floats:
        """Returns for each key when it first has an event of any of these kinds, or NaN."""
        rows = self.rows_of(labels)
        found = np.full(len(self.keys), np.nan)
        np.fmin.at(found, self.keys[rows], self.times[rows])
        return found

    def rows_between(self, label: str, starts: Floats, ends: Floats) -> Column:
        """Returns the rows of a kind that come after their key's start, and before any end."""
        rows = self.rows_of([label])
        keys, times = self.keys[rows], self.times[rows]
        return np.asarray(rows[(times > starts[keys]) & ~(times >= ends[keys])])

    def counts(self) -> dict[str, int]:
        """Returns how many rows with an id are of each kind that any has."""
        counts = np.bincount(self.of_rows[self.keys >= 0], minlength=len(self.labels)).tolist()
        return {label: n for label, n in zip(self.labels, counts, strict=True) if label and n}


def labels_of(stage: Stage, stages: dict[str, Stage]) -> list[str]:
    """Returns the kinds of event that are of a stage."""
    return [label for label in stages if stages[label] == stage]
