"""Access logs that have the time of each request: nginx's, Apache's, and LTSV.

nginx stamps a request when it ends, and writes seconds with three decimals. Apache stamps it when
it is received, and writes whole microseconds (%D), milliseconds (%{ms}T) or seconds (%T). Either
may add the same stamp more finely, as a count from 1970.
"""

import re
from typing import Any

from waitline import InputError, Table
from waitline.messages import Message, advice, either
from waitline_plugins.readers.web.lines import lines_of

_QUOTED = r'"((?:[^"\\]|\\.)*)"'
_LINE = rf"^(\S+).*? \[([^\]]+)\] +{_QUOTED} (\d{{3}}|-) (\d+|-)(.*)$"
_ISO = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[\d.]*(?:Z|[-+]\d\d:?\d\d)"
_LINE_IN_ISO = rf'^([^"]*?)\[?({_ISO})\]?([^"]*){_QUOTED} (\d{{3}}|-)(?: (\d+|-))?( .*)?$'
_LABELS = ("request_time", "reqtime", "rt", "req_time", "response_time", "duration", "taken")
_MICROSECONDS = ("reqtime_microsec", "request_time_us", "taken", "D")
_FROM_1970 = r"[12]\d{9}(?:\.\d{3,6}|\d{3}|\d{6})"
_NUMERAL = r"[\d.]+(?:[mµun]?s)?"
_TIME = "%d/%b/%Y:%H:%M:%S %z"
_TIME_IN_ISO = "%Y-%m-%dT%H:%M:%S%#z"
_WHOLE_UNITS = {
    "us": (1e-6, "microseconds (%D)"),
    "ms": (1e-3, "milliseconds (%{ms}T)"),
    "s": (1.0, "whole seconds (%T)"),
}
_TOO_QUICK = 20  # microseconds, in which no server answers a request
_TOO_SLOW = 3600  # seconds, which most requests do not take
_OUT_OF_ORDER = 0.002  # of the lines, which may be written late
_TELLING = 20  # lines that chance would put out of order


def access_log(data: bytes, in_iso: bool) -> Table:
    """Reads the common or the combined format, with further fields at the end."""
    import polars as pl

    lines, numbers = lines_of(data)
    frame = _fields_in_iso(lines) if in_iso else _fields(lines)
    broken = frame["time"].is_null()
    faults = [(n, "it is no line of an access log; mend it") for n in numbers.filter(broken)]
    frame, numbers = frame.filter(~broken), numbers.filter(~broken)
    frame = frame.with_columns(_finer_times(frame["time"], frame["rest"]))
    labels = "|".join((*_LABELS, *_MICROSECONDS))
    labelled = frame["rest"].str.extract(rf'[\s"](?:{labels})[=:]"?([\d.]+(?:[mµun]?s)?)')
    bare = frame["rest"].str.replace_all(r'"(\d[\d.]*)"', " $1 ").str.replace_all(_QUOTED, " ")
    words = bare.str.extract_all(r"\S+").list

    def like(pattern: str, unlike: str = _FROM_1970) -> Any:
        word = pl.element()
        fits = word.str.contains(f"^{pattern}$") & ~word.str.contains(f"^{unlike}$")
        return words.eval(word.filter(fits)).list

    numerals = like(_NUMERAL, unlike="")
    frame = frame.select(
        "client",
        "time",
        method=pl.col("request").str.extract(r"^(\S+)"),
        path=pl.col("request").str.extract(r"^\S+ ([^\s?]+)"),
        status="status",
        bytes=pl.col("bytes").replace("-", "0"),
    )
    most = min(numerals.len().max() or 0, 9)
    frame = frame.with_columns(
        numerals.get(i, null_on_oob=True).alias(f"number{i + 1}") for i in range(most)
    )
    sure = [labelled, like(r"[\d.]+[mµun]?s").first(), like(r"\d+\.\d{3}").first()]
    likely = [*sure, like(r"\d+\.\d+").first(), like(r"\d+").last()]
    place = next((i for i, column in enumerate(likely) if column.count() > len(column) / 2), None)
    doubts = []
    if place is not None and place >= len(sure) and like(_NUMERAL).len().max() > 1:
        example = either(" ", ", ").join([advice("service", "number1"), advice("unit", "ms")])
        said = (
            "its lines end in several numbers, and which is the request time is a guess; name it "
            f"as in {example}"
        )
        doubts.append(Message("role-doubtful", "warning", said))
    return _table(frame, None if place is None else likely[place], numbers, faults, doubts)


def _fields(lines: Any) -> Any:
    frame = lines.str.extract_groups(_LINE).struct.unnest()
    frame.columns = ["client", "time", "request", "status", "bytes", "rest"]
    return frame


def _fields_in_iso(lines: Any) -> Any:
    """Splits lines that have $time_iso8601, which may stand before the client or after it."""
    import polars as pl

    frame = lines.str.extract_groups(_LINE_IN_ISO).struct.unnest()
    frame.columns = ["before", "time", "after", "request", "status", "bytes", "rest"]
    client = (pl.col("before") + pl.col("after")).str.extract(r"(\S+)")
    early_time = pl.col("after").str.extract(r"((?: (?:\w+=)?\d+\.\d{3})+) ").fill_null("")
    return frame.with_columns(rest=early_time + pl.col("rest").fill_null(""), client=client)


def _in_whole_seconds(times: Any) -> Any:
    """Returns each stamp as a count from 1970, without its decimals."""
    form = _TIME_IN_ISO if _are_in_iso(times) else _TIME
    return times.str.replace(r"\.\d+", "").str.to_datetime(form, strict=False).dt.epoch("s")


def _are_in_iso(times: Any) -> bool:
    return bool(times.head(1).str.contains(_ISO).any())


def _finer_times(times: Any, rest: Any) -> Any:
    """Returns the times with the decimals of a count from 1970, where that is the same stamp."""
    import polars as pl

    count = rest.str.extract(rf'(?:^|[\s"=:])({_FROM_1970})(?:[\s",]|$)')
    if not count.count():
        return times
    count = count.str.replace(".", "", literal=True)
    stamped = _in_whole_seconds(times)
    same = (count.str.slice(0, 10).cast(pl.Int64) == stamped).fill_null(False)
    if same.mean() < 0.99:  # it is another instant, such as when a proxy took the request
        return times
    width = 19 if _are_in_iso(times) else 20
    zones = times.str.slice(width).str.strip_chars_start(".0123456789")
    finer = times.str.slice(0, width) + "." + count.str.slice(10) + zones
    return finer.zip_with(same, times)


def _whole_units(times: Any, taken: Any) -> list[str]:
    """Returns the units that request times which are whole may have, with the likeliest first.

    A line is written when its request ends. So in the right unit, the ends are in order.
    """
    import polars as pl

    numbers = taken.cast(pl.Float64, strict=False)
    median = numbers.median() or 0
    if median < 10:
        units = ["s", "ms"]
    elif numbers.quantile(0.05) < _TOO_QUICK:
        units = ["ms", "s"]
    else:
        units = ["us", "ms", "s"]
    units[1:] = [unit for unit in units[1:] if median * _WHOLE_UNITS[unit][0] < _TOO_SLOW]
    in_seconds = _in_whole_seconds(times)
    decimals = times.str.extract(r"(\.\d+)").cast(pl.Float64)
    step = 0.002 if decimals.count() else 1.0

    def out_of_order(unit: str, lengths: Any) -> float:
        seconds = _WHOLE_UNITS[unit][0]
        ends = in_seconds + decimals.fill_null(0) + lengths * seconds
        slack = step + seconds  # both the stamp and the request time are cut short
        return float((ends.cum_max() - ends >= slack).mean() or 0)

    shares = {unit: out_of_order(unit, numbers) for unit in units}
    units = [unit for unit in units if shares[unit] <= _OUT_OF_ORDER + 10 * min(shares.values())]
    # Where no request overtakes, too small a unit keeps the order too. But the right one keeps it
    # only while each line has its own time.
    for unit in units:
        by_chance = out_of_order(unit, numbers.reverse())
        if by_chance > max(_OUT_OF_ORDER + 10 * shares[unit], _TELLING / len(numbers)):
            return [unit]
    return units


def ltsv(data: bytes) -> Table:
    """Reads lines whose fields are parted by tabs, each a label, a colon and a value."""
    import polars as pl

    lines, numbers = lines_of(data)
    first = (field.partition(":")[0] for line in lines[:1000] for field in line.split("\t"))
    labels = [label for label in dict.fromkeys(first) if re.fullmatch(r"[\w.-]+", label)][:100]
    frame = pl.DataFrame(
        {n: lines.str.extract(rf"(?:^|\t){re.escape(n)}:([^\t]*)") for n in labels}
    )
    clock = next(name for name in ("time", *labels) if name in labels and name.startswith("time"))
    frame = frame.rename({clock: "time"})
    if "msec" in labels:
        frame = frame.with_columns(_finer_times(frame["time"].str.strip_chars("[]"), frame["msec"]))
    name = next((name for name in (*_MICROSECONDS, *_LABELS) if name in labels), None)
    return _table(frame, frame[name] if name else None, numbers, [], [], name in _MICROSECONDS)


def _table(
    frame: Any,
    taken: Any,
    numbers: Any,
    faults: list[tuple[int, str]],
    doubts: list[Message],
    microseconds: bool = False,
) -> Table:

    if not frame.height:
        raise InputError("none of its lines is one of an access log")
    if taken is None:
        said = (
            "its lines have no request time; add $request_time to nginx's log_format or %D to "
            f"Apache's LogFormat, or work one out as in {advice('service', 'bytes/1e6')}"
        )
        roles, note = {"arrival": "time"}, Message("no-service", "note", said)
    elif taken.str.ends_with("s").any():
        roles = {"arrival": "time", "service": "request_time"}
        note = Message("log-format", "note", "it is an access log, with stamps of arrival")
    elif taken.str.contains(".", literal=True).any():
        roles = {"end": "time", "service": "request_time_s"}
        said = (
            "it is an access log like nginx's, which stamps a request when it ends; if 'time' is "
            f"when it came, add {advice('arrival', 'time')}"
        )
        note = Message("log-format", "note", said)
    else:
        unit, *rivals = ["us"] if microseconds else _whole_units(frame["time"], taken)
        roles = {"arrival": "time", "service": f"request_time_{unit}"}
        cures = {name: advice("unit", f"service={name}") for name in _WHOLE_UNITS}
        said = (
            f"it is an access log like Apache's, with request times in {_WHOLE_UNITS[unit][1]}; "
            f"{' or '.join(cures[name] for name in cures if name != unit)} says otherwise"
        )
        note = Message("log-format", "note", said)
        if rivals:
            said = (
                f"its request times are read as {_WHOLE_UNITS[unit][1]}, but may be "
                f"{' or '.join(_WHOLE_UNITS[name][1] for name in rivals)}; give "
                + " or ".join(cures[name] for name in (unit, *rivals))
            )
            doubts = [*doubts, Message("request-time-unit", "warning", said)]
        if unit == "s":
            said = "its request times are cut to whole seconds, so short ones are logged as 0"
            doubts = [*doubts, Message("coarse-clock", "warning", said)]
    if taken is not None:
        frame = frame.with_columns(taken.alias(roles["service"]))
    messages = [note, *doubts]
    return Table(frame, line=numbers.__getitem__, roles=roles, messages=messages, faults=faults)
