"""The log of events that HTCondor writes for a user's jobs."""

import polars as pl

from waitline import Table
from waitline.messages import Message
from waitline_plugins.readers.clusters import accounts
from waitline_plugins.readers.clusters.accounts import number

_EVENT = (
    r"^(?<code>\d{3}) \(0*(?<cluster>\d+)\.0*(?<process>\d+)\.\d+\) "
    r"(?:(?<year>\d{4})-)?(?<month>\d\d)[-/](?<day>\d\d)[ T](?<time>\d\d:\d\d:\d\d(?:\.\d+)?)"
)
_CPUS = r"^Cpus\s*:.*?(\d+) +\d+$"  # its columns are the usage, the request and the allocation
_SUBMITTED, _EXECUTING, _RELEASED = "000", "001", "013"
_ENDINGS = {
    "004": "evicted",
    "005": "terminated",
    "007": "failed",
    "009": "aborted",
    "012": "held",
    "024": "lost",
}
_LEAP_YEAR = 2000


def events(data: bytes) -> Table:
    """Reads a run from each event of executing to the next that ends it."""
    lines = accounts.lines_of(data)
    begins = pl.col("_text").str.contains(r"^\d{3} \(")
    lines = lines.with_columns(_event=begins.cum_sum(), _cpus=pl.col("_text").str.extract(_CPUS))
    lines = lines.with_columns(pl.col("_cpus").max().over("_event")).filter(begins)
    frame, faults = accounts.matching(lines, _EVENT, "its event has no job or no time; mend it")
    frame = frame.join(lines.select("_line", "_cpus"), on="_line").sort("_line")
    frame, notes = _with_years(frame)
    date = pl.format("{}-{}-{} {}", "year", "month", "day", "time")
    instant = date.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False)
    frame = frame.with_columns(
        job=pl.format("{}.{}", "cluster", "process"), at=instant.dt.epoch("us") / 1e6
    )
    undated = frame.filter(pl.col("at").is_null())["_line"]
    faults += [(line, "its event has no real date; mend it") for line in undated]
    code = pl.col("code")
    frame = frame.drop_nulls("at").filter(
        code.is_in([_SUBMITTED, _EXECUTING, _RELEASED, *_ENDINGS])
    )

    def latest(*codes: str) -> pl.Expr:
        return pl.when(code.is_in(codes)).then("at").forward_fill().over("job")

    def following(name: str) -> pl.Expr:
        return pl.col(name).shift(-1).over("job")

    is_idle = (code == _SUBMITTED) & (code != _EXECUTING).all().over("job")
    runs = frame.with_columns(
        submit=latest(_SUBMITTED),
        eligible=latest(_SUBMITTED, _RELEASED),
        start=pl.when(code == _EXECUTING).then("at"),
        end=pl.when(following("code").is_in([*_ENDINGS, _EXECUTING])).then(following("at")),
        processors=number("_cpus").max().over("job").fill_null(1).clip(1).cast(pl.Int64),
        ending=following("code").replace_strict(_ENDINGS, default=None),
        _offset=None,
    ).filter((code == _EXECUTING) | is_idle)
    kept = runs.select(
        "_line", "_offset", "job", "submit", "eligible", "start", "end", "processors", "ending"
    )
    reasons = {
        "run(s) of jobs that were submitted before the log begins": pl.col("submit").is_null()
    }
    return accounts.table_of(kept, "HTCondor's log of events", reasons, faults=faults, notes=notes)


def _with_years(frame: pl.DataFrame) -> tuple[pl.DataFrame, list[Message]]:
    """Returns the events with a year, which older versions do not write, and what to say of it."""
    if not frame["year"].has_nulls():
        return frame, []
    month, passed = number("month"), pl.col("_passed")
    frame = frame.with_columns(
        _passed=(month.diff() < -6).fill_null(False).cum_sum().cast(pl.Int64)
    )
    leap_days = frame.filter(month == 2, number("day") == 29)["_passed"]
    first = _LEAP_YEAR - leap_days[0] if len(leap_days) else _LEAP_YEAR + 1
    if frame["year"].is_not_null().any():
        first = int(frame.select((number("year") - passed).drop_nulls().first()).item())
    said = f"its dates have no year, so the first is put in {first}, and the weekdays mean nothing"
    notes = [Message("clock-inferred", "note", said)]
    spans_march = frame.select(((month.shift() <= 2) & (month > 2)).any()).item()
    if spans_march and not len(leap_days):
        said = "a 29 February with no event would be missed; condor_history -long has whole dates"
        notes.append(Message("clock-doubtful", "warning", said))
    return frame.with_columns(pl.col("year").fill_null((passed + first).cast(pl.String))), notes
