"""Chooses the list in JSON that holds the jobs: the outermost whose records have a job's times."""

import re

import attrs

from waitline import InputError
from waitline.messages import Message, advice, either
from waitline_plugins.readers.json_lists import Path, Record, leaves

_SAMPLED = 100  # records
_MOST_NAMED = 6  # lists

# These match a key's words, as in "queued at" for queuedAt.
_LENGTH = re.compile(
    r"service|duration|burst|elapsed|latency|\b(run|exec\w*|processing|handl\w+) ?time"
    r"|\b(bt|run|time (ms|taken))$"
)
_INSTANT = re.compile(
    r"time|arriv|submit|start|finish|complet|\b(end(ed)?|stop|begin|created|queued|at|ts)\b"
)
_END = re.compile(r"finish|complet|\b(end|ended|stop|stopped|done|closed|resolved)\b")
_BEGINNING = re.compile(r"start|begin|creat|queue|arriv|submit|receiv|schedul|time ?stamp")
_ARRIVAL = re.compile(r"arriv|submit|subtime")
_LIKE_ARRIVAL = re.compile(r"arriv|submit|subtime|creat|queue|receiv")
_NO_TIME_OF_A_JOB = re.compile(
    r"updat|modif|expir|fetch|export|generated|retriev|time ?(out|zone)|limit|\bid$"
)
_NO_SIZE = re.compile(r"\b(id|number|no|index|count|total|status|code|version|line|level)$")
_OF_A_PAGE = re.compile(
    r"(per |next |current )?page( number| size| info| token)?|pagination|paging|offset|took"
    r"|(next )?cursor|next( link| token)?|has (more|next)|total (count|pages)"
)
_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")
_STAMP = re.compile(r"(?=.*\d{4}|\d+[-/.]\d+[-/.])[\w ,./-]{6,30}[T :]\d\d?:\d\d.{0,50}")
_LIKE_A_TIME = re.compile(r"\W*(PT?|Date\()?\d[\d\s.,:/+-]{0,30}[\w\s.:+)/]{0,16}")


@attrs.frozen
class Times:
    """What the keys and the values of a list's records show of times."""

    instants: list[str]
    lengths: list[str]
    has_sizes: bool
    """Whether they have some other number, from which a service might be worked out."""
    are_pages: bool

    @staticmethod
    def of(records: list[Record]) -> "Times":
        sample = records[:: len(records) // _SAMPLED + 1]
        cells = (cell for record in sample for cell in leaves(record))
        values = {key: value for key, value in cells if value and isinstance(value, str)}
        instants, lengths, has_sizes = [], [], False
        for key, value in values.items():
            words = words_of(key)
            if _NO_TIME_OF_A_JOB.search(words):
                continue
            if _STAMP.fullmatch(value):
                instants.append(words)
            elif _LIKE_A_TIME.fullmatch(value) and _LENGTH.search(words):
                lengths.append(words)
            elif _LIKE_A_TIME.fullmatch(value) and _INSTANT.search(words):
                instants.append(words)
            elif _NUMBER.fullmatch(value) and not _NO_SIZE.search(words):
                has_sizes = True
        are_pages = any(_OF_A_PAGE.fullmatch(words_of(key)) for key in sample[0])
        return Times(instants, lengths, has_sizes, are_pages)

    @staticmethod
    def is_an_arrival(words: str) -> bool:
        return bool(_LIKE_ARRIVAL.search(words))

    @property
    def arrive(self) -> bool:
        return any(map(self.is_an_arrival, self.instants))

    @property
    def count(self) -> int:
        return len(self.instants) + len(self.lengths)

    @property
    def may_be_jobs(self) -> bool:
        return bool(self.lengths) or len(self.instants) + self.has_sizes > 1

    @property
    def show_service(self) -> bool:
        ends = [key for key in self.instants if _END.search(key) or not _BEGINNING.search(key)]
        return bool(self.lengths or (ends and len(self.instants) > 1))

    def only_hold(self, inner: "Times") -> bool:
        """Returns whether these records are pages or periods, and those within them the jobs."""
        arrive_within = any(map(_ARRIVAL.search, inner.instants))
        are_whole_jobs = self.show_service and self.instants and not inner.show_service
        return not are_whole_jobs and (self.are_pages or (arrive_within and not self.arrive))


def instants_in(record: Record) -> dict[str, str]:
    """Returns the values of a record that are instants, by their keys."""
    return {key: value for key, value in leaves(record) if Times.of([{key: value}]).instants}


def named_list(lists: dict[Path, list[Record]], sheet: str) -> Path:
    """Returns the path of the list that the user has named."""
    for path in lists:
        if name_of(path) == (sheet or "."):
            return path
    given = advice("sheet") + either(" ", "") + repr(sheet)
    raise InputError(f"{given} is none of its lists: {_names(list(lists), most=30)}")


def list_of_jobs(lists: dict[Path, list[Record]], are_lines: bool) -> tuple[Path, list[Message]]:
    """Returns the path of the jobs, and what is to be said of that choice."""
    times = {path: Times.of(records) for path, records in lists.items()}
    likely = [path for path in lists if times[path].may_be_jobs]
    holders = {
        outer
        for path in likely
        for outer in around(path)
        if outer in times and times[outer].only_hold(times[path])
    }
    kept = set(likely) - holders
    outermost = [path for path in likely if path in kept and kept.isdisjoint(around(path))]
    if outermost:
        chosen = max(outermost, key=lambda path: (times[path].show_service, len(lists[path])))
    elif are_lines:
        chosen = ()
    else:
        chosen = max(lists, key=lambda path: (times[path].count > 0, len(lists[path])))
    return chosen, _messages(chosen, lists, times)


def _messages(
    chosen: Path, lists: dict[Path, list[Record]], times: dict[Path, Times]
) -> list[Message]:
    def is_rival(path: Path) -> bool:
        other, taken = times[path], times[chosen]
        if path in around(chosen):
            return bool(other.instants) and other.count > 1
        if chosen in around(path):
            return other.show_service and other.count >= taken.count
        if lists[path][0].keys() == lists[chosen][0].keys():
            return True
        return other.show_service and other.count >= taken.count

    others = [path for path in lists if path != chosen and (times[path].count or is_rival(path))]
    messages = []
    said = f"the jobs are those under {name_of(chosen)!r}" if chosen else "the jobs are its records"
    if others:
        said += f"; {advice('sheet')} can name another list: {_names(others)}"
    if chosen or others:
        messages.append(Message("table-chosen", "note", said))
    rival = next(filter(is_rival, others), None)
    if rival is not None:
        read = repr(name_of(chosen)) if chosen else "the outermost list"
        said = (
            f"only {read} is read, though {name_of(rival)!r} could hold the jobs as well; choose "
            f"with {advice('sheet', name_of(chosen))} or {advice('sheet', name_of(rival))}"
        )
        messages.append(Message("table-doubtful", "warning", said))
    if rival is not None and not times[chosen].show_service and times[rival].show_service:
        said = (
            f"its jobs show no end and no length; give {advice('service')} a column or an "
            f"expression, or read another list, as in {advice('sheet', name_of(rival))}"
        )
        messages.append(Message("no-service", "note", said))
    return messages


def around(path: Path) -> list[Path]:
    return [path[:depth] for depth in range(len(path))]


def words_of(key: str) -> str:
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", key).strip().lower()


def name_of(path: Path) -> str:
    return ".".join(path).lstrip(".") or "."


def _names(paths: list[Path], most: int = _MOST_NAMED) -> str:
    names = ", ".join(repr(name_of(path)) for path in paths[:most])
    return f"{names}, ..." if len(paths) > most else names
