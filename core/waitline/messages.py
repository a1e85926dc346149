"""What the user must be told.

A message has a stable code, which programs may test, and a text, which may change. Whatever has
something to say calls `note` or `warn`. The message then passes outwards through the scopes that
are open. Each `gathered` one keeps it, for a result, and a `muted` one stops it. A warning that
gets through them all is raised as a WaitlineWarning.
"""

import contextlib
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Literal, TypeAlias

import attrs

from waitline import shell
from waitline.types import Json

__all__ = ["Message", "advice", "either", "muted", "note", "warn"]

Level: TypeAlias = Literal["note", "warning"]
Scope: TypeAlias = Callable[["Message"], bool]
"""It is given each message, and returns whether that goes on to the scopes around it."""

FROM_A_PLUGIN = "plugin"
"""The code of whatever a plugin says without giving a code."""

_scopes: ContextVar[tuple[Scope, ...]] = ContextVar("scopes", default=())
_user_has_flags: ContextVar[bool] = ContextVar("user_has_flags", default=False)


@attrs.frozen
class Message:
    """A note says how a question was taken. A warning is a reason to doubt the answer."""

    code: str
    level: Level = attrs.field(validator=attrs.validators.in_(("note", "warning")))
    text: str

    def __str__(self) -> str:
        return self.text

    def to_dict(self) -> Json:
        """The message as it appears in JSON."""
        return {"code": self.code, "level": self.level, "text": self.text}


class WaitlineWarning(UserWarning):
    """A result was produced, but it needs a second look. Its `code` is that of its message."""

    code = FROM_A_PLUGIN

    def __init__(self, *args: object) -> None:
        if args and isinstance(args[0], Message):
            self.code = args[0].code
            super().__init__(args[0].text)
            return
        super().__init__(*args)
        # A plugin is raising this itself. It is kept here because catching it would mean changing
        # Python's filters, which all threads share, on every replay.
        _passes_outwards(message_in(self))


def message_in(raised: Warning) -> Message:
    """Returns the message that a Python warning carries."""
    code = raised.code if isinstance(raised, WaitlineWarning) else FROM_A_PLUGIN
    return warning(code, str(raised))


def warning(code: str, text: str) -> Message:
    """Returns a warning, for code that collects its doubts before it tells them."""
    return Message(code, "warning", text)


def note(code: str, text: str) -> None:
    """Say how a question was taken. The note goes into the result's `messages`."""
    tell(Message(code, "note", text))


def warn(code: str, text: str) -> None:
    """Give a reason to doubt the answer. It goes into `messages`, and is a Python warning too."""
    tell(warning(code, text))


def tell(*messages: Message) -> None:
    """Send each message through the open scopes."""
    for message in messages:
        if _passes_outwards(message) and message.level == "warning":
            warnings.warn(WaitlineWarning(message), stacklevel=_depth_of_the_user())


def _passes_outwards(message: Message) -> bool:
    return all(scope(message) for scope in reversed(_scopes.get()))


def _depth_of_the_user() -> int:
    """Returns the stack level of the nearest code outside waitline and its plugins."""
    frame, depth = sys._getframe(1), 1  # noqa: SLF001
    while frame.f_back:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if not package.startswith("waitline") and package not in ("contextlib", "functools"):
            break
        frame, depth = frame.f_back, depth + 1
    return depth


@contextlib.contextmanager
def _within(*scopes: Scope) -> Iterator[None]:
    token = _scopes.set(scopes)
    try:
        yield
    finally:
        _scopes.reset(token)


@contextlib.contextmanager
def gathered() -> Iterator[list[Message]]:
    """Keep what is said in the block. A message that comes again is dropped."""
    said: list[Message] = []

    def keep(message: Message) -> bool:
        if message in said:
            return False
        said.append(message)
        return True

    with _within(*_scopes.get(), keep):
        yield said


@contextlib.contextmanager
def muted(*codes: str) -> Iterator[None]:
    """Stop the messages that have these codes, or all, from leaving the block.

    A result that is made inside the block still has them in its `messages`.
    """

    def lets_through(message: Message) -> bool:
        return bool(codes) and message.code not in codes

    with contextlib.ExitStack() as stack:
        stack.enter_context(_within(*_scopes.get(), lets_through))
        if not codes:  # then those that a plugin raises itself must stop too
            stack.enter_context(warnings.catch_warnings(action="ignore", category=WaitlineWarning))
        yield


@contextlib.contextmanager
def raised(code: str) -> Iterator[None]:
    """End the block at the first message that has this code, by raising it as a WaitlineWarning."""

    def stop(message: Message) -> bool:
        if message.code == code:
            raise WaitlineWarning(message)
        return True

    with _within(*_scopes.get(), stop):
        yield


@contextlib.contextmanager
def through_filters() -> Iterator[None]:
    """Pass on, at the end of the block, only the warnings that got past Python's filters in it.

    It is for a plugin that calls waitline's own functions, and may filter what they say. Their
    notes are dropped, since those are on questions that the user never asked.
    """
    try:
        with warnings.catch_warnings(record=True) as caught, _within():
            warnings.simplefilter("always", WaitlineWarning)
            yield
    finally:
        for passed in {str(record.message): record.message for record in caught}.values():
            if isinstance(passed, WaitlineWarning):
                tell(message_in(passed))
            else:
                warnings.warn(passed, stacklevel=_depth_of_the_user())


@contextlib.contextmanager
def at_a_terminal(show_note: Callable[[Message], None]) -> Iterator[None]:
    """In the block each note is shown as it is made, and advice names flags."""

    def show(message: Message) -> bool:
        if message.level == "note":
            show_note(message)
        return True

    token = _user_has_flags.set(True)
    try:
        with _within(show):
            yield
    finally:
        _user_has_flags.reset(token)


def once(messages: Iterable[Message]) -> tuple[Message, ...]:
    """Returns the messages in order, without those that come again."""
    return tuple(dict.fromkeys(messages))


def texts(messages: Iterable[Message], level: Level | None = None) -> tuple[str, ...]:
    """Returns the text of each message, or of each that has this level."""
    return tuple(message.text for message in messages if level in (None, message.level))


def coded(given: Iterable[str], level: Level, known: Iterable[Message]) -> list[Message]:
    """Returns a message for each of a plugin's plain texts that is not among those `known`."""
    taken = set(texts(known))
    return [Message(FROM_A_PLUGIN, level, str(text)) for text in given if str(text) not in taken]


@contextlib.contextmanager
def naming_keys() -> Iterator[None]:
    """In the block advice names keys and not flags, as it must about a file."""
    token = _user_has_flags.set(False)
    try:
        yield
    finally:
        _user_has_flags.reset(token)


def advice(name: str, value: object = None) -> str:
    """Returns an option as this user would write it, to name it in a message or an error.

    `advice("unit", "min")` is `--unit min` for the command, and `unit='min'` in Python. With no
    value it is `--unit` or `unit=`. The value True stands for a switch, and ... for any value.
    """
    if not _user_has_flags.get():
        return f"{name}=" if value is None else f"{name}={_as_python(value)}"
    flag = "-d" if name in ("discipline", "disciplines") else shell.flag_of(name)
    if value is None or value is True:
        return flag
    return f"{flag} {'...' if value is ... else shell.quoted(str(value))}"


def _as_python(value: object) -> str:
    return "..." if value is ... else repr(value)


def argument(name: str) -> str:
    """Returns the name of an option as this user knows it, to be the subject of a sentence."""
    return advice(name).removesuffix("=")


def either(for_the_command: str, in_python: str) -> str:
    """Returns the words that fit this user, where `advice` cannot make them."""
    return for_the_command if _user_has_flags.get() else in_python
