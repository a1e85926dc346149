"""The base class of every design question."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs

from waitline.data.results import plain
from waitline.types import Json


@attrs.frozen
class Design:
    """The answer to a question."""

    spec: str
    """The discipline that it calls for."""
    figures: Mapping[str, Any]
    """By name: each a number, a flag, a word, a list of those, or a table as a list of rows."""
    commands: Sequence[Sequence[str]] = attrs.field(kw_only=True)
    """For each way to try the answer, the words that follow `simulate MODEL` or `replay TRACE`."""
    notes: Sequence[str] = attrs.field(default=(), kw_only=True)
    verdict: str = attrs.field(default="", kw_only=True)
    """The answer in a sentence or two, to open a report. By default, its first figures."""
    shifts: Sequence[Mapping[str, Any]] = attrs.field(default=(), kw_only=True)
    """The rows of a file of shifts, which the commands then need."""

    @commands.default
    def _just_the_spec(self) -> Sequence[Sequence[str]]:
        return [["-d", self.spec]]

    def __getitem__(self, name: str) -> Any:
        return self.figures[name]

    def to_dict(self) -> Json:
        """The answer as it appears in JSON."""
        notes = {"notes": list(self.notes)} if self.notes else {}
        return {"spec": self.spec, **plain(self.figures), "commands": plain(self.commands), **notes}


class Question:
    """Something that `waitline design` can be asked.

    A subclass sets `name` and defines `answer`. If it is an attrs class, its fields are its
    options, each with any `help` in its metadata. Its docstring describes it to users.
    """

    name: ClassVar[str]

    time_options: ClassVar[Sequence[str]] = ()
    """Its options that are lengths of time, and so may have a unit."""

    takes_traces: ClassVar[bool] = False
    """Whether `answer` may be given a trace in place of a model."""

    gives_shifts: ClassVar[bool] = False
    """Whether its answer may have `shifts`, for --shifts-out."""

    station: ClassVar[tuple[str, ...]] = ()
    """What a trace does not say and `answer` takes by name, of `replay`'s servers, speeds, limit,
    shifts and period."""

    def answer(self, model: Any) -> Design:
        """Raises InputError, with the range that can be met, for a target that cannot."""
        raise NotImplementedError
