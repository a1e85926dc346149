"""The result of a sweep."""

from typing import Any

import attrs

from waitline.messages import Message
from waitline.results.frames import frame, notebook_rows
from waitline.results.results import Modelled, plain
from waitline.types import Json, Row


@attrs.frozen
class SweepData:
    modelled: Modelled = attrs.Factory(Modelled)
    endless: frozenset[int] = frozenset()
    """The places of the rows whose runs had no steady state."""
    two_regimes: tuple[Row, ...] = ()
    """The settings and the discipline of each point that has two regimes, and so no rows."""


@attrs.frozen
class Sweep:
    """A tidy table: a row for each point, discipline, class and figure."""

    varied: tuple[str, ...]
    rows: tuple[Row, ...] = attrs.field(repr=False)
    warnings: tuple[str, ...]
    unit: str | None = None
    within: float | None = None
    """The time for the service level."""
    messages: tuple[Message, ...] = attrs.field(default=(), eq=False, repr=False)
    _inner: SweepData = attrs.field(factory=SweepData, eq=False, repr=False)

    def to_dict(self) -> Json:
        """Returns the result as it appears in JSON."""
        rows = [
            {key: value for key, value in row.items() if value is not None} for row in self.rows
        ]
        found: Json = {"messages": [message.to_dict() for message in self.messages]}
        found |= {"varied": list(self.varied), "rows": plain(rows), "warnings": list(self.warnings)}
        return found | ({"unit": self.unit} if self.unit else {})

    def to_frame(self, library: str = "polars") -> Any:
        """Returns the rows as a polars or pandas frame."""
        return frame({key: [row[key] for row in self.rows] for key in self.rows[0]}, library)

    def _repr_html_(self) -> str:
        return notebook_rows(list(self.rows[0]), self.rows)
