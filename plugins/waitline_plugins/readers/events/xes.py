"""The XES format of process mining."""

from xml.parsers import expat

from waitline import InputError, Table
from waitline.messages import Message

_ATTRIBUTES = ("string", "date", "int", "float", "boolean", "id")
_MOST_KEYS = 1000


def xes(data: bytes) -> Table:
    """Reads each event as a row. The attributes of its trace are named as in case:concept:name."""
    import polars as pl

    reader = _Reader()
    try:
        reader.parser.Parse(data, True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise InputError(f"line {error.lineno}: it is not sound XML ({problem}); mend it") from None
    keys = dict.fromkeys(key for event in reader.events for key in event)
    if not keys:
        raise InputError("it is XES, but has no event; export the log again")
    if len(keys) > _MOST_KEYS:
        raise InputError(f"it has over {_MOST_KEYS:,} different keys; keep those that matter")
    columns = [
        pl.Series(key, [event.get(key) for event in reader.events], pl.String) for key in keys
    ]
    said = Message("log-format", "note", "it is a log of events in XES")
    return Table(pl.DataFrame(columns), line=reader.lines.__getitem__, messages=[said])


class _Reader:
    """Gathers the events of a log as its elements open and close."""

    def __init__(self) -> None:
        self.events: list[dict[str, str]] = []
        self.lines: list[int] = []
        self.parser = expat.ParserCreate("utf-8")  # whatever it declares, it has been converted
        self.parser.StartElementHandler = self._opened
        self.parser.EndElementHandler = self._closed
        self.parser.EntityDeclHandler = self._refuse_entities
        self._open: list[str] = [""]
        self._case: dict[str, str] = {}
        self._first_of_case = self._cases = 0

    def _opened(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1]
        self._open.append(tag)
        if tag == "trace":
            self._cases += 1
            self._case = {"case:concept:name": f"trace {self._cases}"}
            self._first_of_case = len(self.events)
        elif tag == "event":
            self.events.append({})
            self.lines.append(self.parser.CurrentLineNumber)
        elif tag in _ATTRIBUTES and {"key", "value"} <= attributes.keys():
            if parent == "event":
                self.events[-1][attributes["key"]] = attributes["value"]
            elif parent == "trace":
                self._case[f"case:{attributes['key']}"] = attributes["value"]

    def _closed(self, tag: str) -> None:
        self._open.pop()
        if tag == "trace":
            first = self._first_of_case
            self.events[first:] = [self._case | event for event in self.events[first:]]

    def _refuse_entities(self, *_: object) -> None:
        raise InputError("it declares XML entities, which XES does not use; remove them")
