"""Takes off what stands around a log's own lines. Each line keeps its number."""

import json
import re

from waitline.messages import Message

_DOCKER = re.compile(rb'\{"log": ?"[^\n]*", ?"stream": ?"std(?:out|err)"')
_COMMENTED_JSON = re.compile(rb'(?:(?:#|//)[^\n]*\n\s*)++(?:\[\s*)?\{\s*"')
_COMMENT = re.compile(rb"(?m)^[ \t]*(?:#|//)[^\n]*")


def unwrapped(data: bytes, start: bytes) -> tuple[bytes, Message] | None:
    """Returns the log within and a note of that, or None if the `start` shows no wrapping."""
    if _DOCKER.match(start):
        said = "its lines are taken out of Docker's JSON"
        return _out_of_docker(data), Message("layout", "note", said)
    if _COMMENTED_JSON.match(start):
        bare, count = _COMMENT.subn(b"", data)
        return bare, Message("text-left-out", "note", f"passed over {count:,} line(s) of comment")
    return None


def _out_of_docker(data: bytes) -> bytes:
    """Returns what the container wrote. Docker splits a long line among several records."""
    lines = []
    begun: dict[str, str] = {}
    for line in data.decode().split("\n"):
        try:
            record = json.loads(line)
            stream = record["stream"]
            text = begun.get(stream, "") + record["log"]
        except (ValueError, TypeError, KeyError, RecursionError):
            lines.append(line)  # which the log's own reader refuses or counts
            continue
        is_whole = text.endswith("\n")
        begun[stream] = "" if is_whole else text
        lines.append(text.rstrip("\r\n") if is_whole else "")
    lines += filter(None, begun.values())
    return "\n".join(lines).encode(errors="replace")
