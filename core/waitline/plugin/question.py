"""The base class of every design question."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal

import attrs

from waitline.messages import Message, texts
from waitline.model.model import Model
from waitline.results.results import plain
from waitline.time.lengths import has_unit
from waitline.time.units import in_words
from waitline.trace.trace import Trace, unit_in
from waitline.types import Json


@attrs.frozen
class Chart:
    """A picture of a table. Its first column goes along an axis, and each other is a series.

    A first column of numbers gives lines, one named `from` gives steps, and any other gives bars.
    A series whose name starts with "target" is dashed.
    """

    title: str
    axis: str
    """What the series measure."""
    rows: Sequence[Mapping[str, Any]]
    mark: float | None = attrs.field(default=None, kw_only=True)
    """Where the answer lies, among the numbers of the first column."""


class _Deferred:
    """Charts that are worked out when they are first wanted, and then kept."""

    def __init__(self, charts: Iterable[Chart]) -> None:
        self._source = charts
        self._fault: BaseException | None = None

    def __iter__(self) -> Iterator[Chart]:
        if self._fault:  # a generator that has failed would seem empty
            raise self._fault
        try:
            self._source = tuple(self._source)
        except BaseException as fault:
            self._fault = fault
            raise
        return iter(self._source)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


@attrs.frozen
class Posed:
    """How a question was put, for whoever prints its answer."""

    model: Model | None = None
    """None if it was about a trace."""
    in_seconds: bool = False
    """Whether the times in its commands must be written with their unit."""
    ignored: tuple[str, ...] = ()
    """The options that it was given, but finds by itself."""
    pins: tuple[tuple[str, str], ...] = ()
    """The flags, each with its value, that a command needs to get the same jobs from the log."""

    def pinned(self, command: Sequence[str]) -> list[str]:
        """Returns the words of a command, with each of the pins that it lacks."""
        return [*command, *(word for pin in self.pins if pin[0] not in command for word in pin)]


@attrs.frozen
class Design:
    """The answer to a question."""

    spec: str
    """The discipline that it calls for."""
    figures: Mapping[str, Any]
    """By name: each a number, a flag, a word, a list of those, or a table as a list of rows."""
    commands: Sequence[Sequence[str]] = attrs.field(kw_only=True)
    """For each way to try the answer, the words that follow `simulate MODEL` or `replay TRACE`."""
    messages: Sequence[Message] = attrs.field(default=(), kw_only=True)
    """What the user should know of the answer. `design` adds all that was said on the way."""
    notes: Sequence[str] = attrs.field(kw_only=True)
    """The text of each of the question's notes. One that is given here alone gets the code
    "plugin"."""
    verdict: str = attrs.field(default="", kw_only=True)
    """The answer in a sentence or two, to open a report. By default, its first figures."""
    shifts: Sequence[Mapping[str, Any]] = attrs.field(default=(), kw_only=True)
    """The rows of a file of shifts, which the commands then need."""
    units: Mapping[str, Literal["time", "rate"]] = attrs.field(factory=dict, kw_only=True)
    """The figures, columns and axes that are shown with a unit. In a row that has a `figure`,
    every number has the unit of that."""
    unit: str | None = attrs.field(default=None, kw_only=True)
    """Set by `design`: the unit of its times, such as "s", if that is known."""
    warnings: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """Set by `design`: those that were raised on the way."""
    charts: Iterable[Chart] = attrs.field(
        default=(), converter=_Deferred, kw_only=True, eq=False, repr=False
    )
    """For a report or a plot. A generator is run only if one of those is asked for."""

    _inner: Posed = attrs.field(factory=Posed, kw_only=True, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if self._inner.pins:
            object.__setattr__(self, "commands", list(map(self._inner.pinned, self.commands)))

    @notes.default
    def _texts_of_notes(self) -> Sequence[str]:
        return list(texts(self.messages, "note"))

    @commands.default
    def _just_the_spec(self) -> Sequence[Sequence[str]]:
        return [["-d", self.spec]]

    @staticmethod
    def time_text(time: float, source: Model | Trace) -> str:
        """Returns a length of time for a verdict, with the unit that `source` has."""
        return in_words(time, unit_in(source))

    def __getitem__(self, name: str) -> Any:
        return self.figures[name]

    def to_dict(self) -> Json:
        """Returns the answer as it appears in JSON."""
        notes = {"notes": list(self.notes)} if self.notes else {}
        more = {"commands": plain(self.commands), **notes}
        if self.unit:
            more["unit"] = self.unit
        messages = [message.to_dict() for message in self.messages]
        return {"messages": messages, "spec": self.spec, **plain(self.figures), **more}


def with_seconds(command: Sequence[str]) -> list[str]:
    """Returns the words of a command, with each bare time that is in seconds marked so."""
    words = list(command)
    for flag in {"--within", "--until"}.intersection(words):
        place = words.index(flag) + 1
        if not has_unit(words[place]):
            words[place] += "s"
    return words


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
    shifts and period, and its options for timeouts and retries."""

    def answer(self, model: Any) -> Design:
        """Returns the design for a model, or for a trace if it `takes_traces`.

        Raises InputError, with the range that can be met, for a target that cannot.
        """
        raise NotImplementedError
