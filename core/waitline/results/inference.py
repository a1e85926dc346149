"""What a log reveals of its station."""

import attrs

from waitline.messages import Message
from waitline.results.reproduction import Reproduction
from waitline.types import Json, Options


@attrs.frozen(kw_only=True, eq=False)
class Inference:
    """What a log reveals of its station. Times are in the log's own unit."""

    rule: str | None
    """The spec of the rule for one line. It is None if the log has no choice to tell it by."""
    candidates: tuple[Json, ...]
    """Each has a `discipline` and the share of the choices `explained`. The rule is first."""
    ties: tuple[str, ...]
    """The other rules that the log cannot tell from it."""
    choices: int
    """How many choices were scored."""
    lines: str | None
    """The column that splits the line, if one does."""
    servers: int | None
    """Their number, if that is constant."""
    overhead: Json
    """How long each job holds its server `before` and `after` its service."""
    unit: str | None
    options: Options
    """The arguments with which `replay` replays the log so."""
    command: str | None
    """The same as a command, if the log was read from files."""
    reproduction: Reproduction | None
    """How near that replay comes to the logged waits."""
    summary: str
    """What was found, in a few sentences."""
    messages: tuple[Message, ...]

    def to_dict(self) -> Json:
        """The result as it appears in JSON, which leaves out `servers` if they vary."""
        document: Json = {
            "messages": [message.to_dict() for message in self.messages],
            "rule": self.rule,
            "candidates": list(self.candidates),
            "ties": list(self.ties),
            "choices": self.choices,
            "lines": self.lines,
            "servers": self.servers,
            "overhead": self.overhead,
            "unit": self.unit,
            "command": self.command,
            "reproduction": self.reproduction and self.reproduction.to_dict(),
            "summary": self.summary,
        }
        if self.servers is None:
            del document["servers"]
        return document
