"""Results interval by interval, and how well a replay reproduces its log, in words."""

from collections.abc import Sequence

from waitline.reports.cells import cell, range_cell, share, with_time
from waitline.reports.outcomes import served_share
from waitline.reports.standing import has_clients
from waitline.results import figures
from waitline.results.figures import P_ABANDON, P_LOST, P_TIMED_OUT, P_WAIT, SERVICE_LEVEL, WAIT
from waitline.results.results import Interval, Result
from waitline.results.run import Run
from waitline.results.text import between, duration, figure, rate, table
from waitline.shell import printable
from waitline.types import Json

_SHARES = (P_WAIT, P_TIMED_OUT, P_ABANDON, P_LOST, SERVICE_LEVEL)
_OF_ITS_TIME = (
    figures.ATTEMPTS,
    figures.GOODPUT,
    figures.UTILISATION,
    figures.WASTED_SHARE,
    figures.QUEUE_LENGTH,
)


def interval_rows(result: Result, unit: str | None) -> tuple[list[str], list[list[str]]]:
    """Returns a header, and a row for each interval. A column that tells nothing is blank."""
    intervals = result.intervals or ()
    any_abandon = any(interval.overall and interval.overall.p_abandon for interval in intervals)
    highest_rate = max((i.arrivals / float(i.end - i.start) for i in intervals), default=0)
    asked = {*(result.overall.wait.percentiles or ())}
    tails = sorted({"p95", *asked}, key=lambda name: float(name[1:]))
    header = [
        "from",
        "arrivals",
        "servers",
        "load",
        *(column.heading for column in _OF_ITS_TIME),
        figures.JOBS_SERVED.heading,
        "logged wait",
        WAIT.heading,
        "95% interval",
        "range",
    ]
    header += [f"{name} {WAIT.label}" for name in tails]
    header += [with_time(column.heading, result.within, unit) for column in _SHARES]

    def cells(interval: Interval) -> list[str]:
        summary, logged = interval.overall, interval.logged_wait
        row = [interval.label, figure(interval.arrivals, 4), figure(interval.servers, 3)]
        row += [figure(interval.load, 3), *_of_its_time(interval, result.unit, highest_rate)]
        row.append(served_share(summary) if summary and has_clients(result) else "")
        row.append(duration(logged.mean, unit, 4) if logged else "")
        if not summary:
            return row + [""] * (len(header) - len(row))
        row += [cell(WAIT, summary, unit, 4), between(summary.wait.ci95, unit, 3)]
        row.append(range_cell(WAIT, summary, unit))
        row += [duration(getattr(summary.wait, name, None), unit, 4) for name in tails]
        for column in _SHARES:
            tells_nothing = column is P_ABANDON and not any_abandon
            row.append("" if tells_nothing else cell(column, summary, unit))
        return row

    return header, [cells(interval) for interval in intervals]


def _of_its_time(interval: Interval, unit: str | None, highest_rate: float) -> list[str]:
    """Returns the cells on what happened in an interval. Its attempts are a mean, like arrivals."""
    known = interval.figures
    if not known:
        return [""] * len(_OF_ITS_TIME)
    queue = known.get("queue_length")
    return [
        figure(known["attempt_rate"] * float(interval.end - interval.start), 4),
        rate(known["goodput"], unit, 3, highest_rate),
        share(known.get("utilisation")),
        share(known.get("wasted_share")),
        "" if queue is None else f"{queue:,.1f}",
    ]


def with_intervals(text: str, results: Sequence[Result], unit: str | None) -> str:
    tables = (
        f"{printable(result.discipline)}\n{table(*interval_rows(result, unit), left=['from'])}"
        for result in results
        if result.intervals
    )
    return "\n\n".join([text, *tables])


def reproduction_text(run: Run, unit: str | None = None) -> str:
    """Returns how well a run reproduces its log's waits, or nothing if the log has none."""
    found = run.reproduction
    if not found:
        return ""
    name = printable(run.discipline)
    if run.trace.logged_wait is None:
        also = ", and no timeouts or retries" if has_clients(run) else ""
        name = f"With the log's own jobs{also}, {name}"
    elif has_clients(run):
        name = f"With no timeouts or retries, {name}"
    if found.exact:
        return f"{name} gives each of the log's {found.jobs:,} waits exactly."
    are_all = run.trace.logged_wait is None or found.jobs == len(run.trace)
    some = "" if are_all else f" over the {found.jobs:,} jobs that have one"
    text = f"{name} gives a mean wait of {duration(found.wait, unit, 4)} where the log has "
    text += duration(found.logged_wait, unit, 4) + some
    if found.error is not None:
        text += f": {_off(found.error)}"
    if found.median_error is not None and found.median_error < 2:
        text += f". Over the {found.parts}, the median error is {found.median_error:.0%}"
    if found.passed and len(found.checks) > 2:
        text += f". It passes all {len(found.checks)} checks"
    return text + "."


def check_rows(run: Run, unit: str | None) -> tuple[list[str], list[list[str]]]:
    """Returns a header, and a row for each check of a run against its log."""

    def cells(check: Json) -> list[str]:
        if "median_error" in check:
            return ["", f"typically {check['median_error']:.0%} off"]
        if "explained" in check:
            return ["", f"explains {check['explained']:.1%}"]
        values = check["logged"], check["replayed"]
        if check["figure"].endswith(WAIT.name):
            return [duration(value, unit, 4) for value in values]
        return [share(value) for value in values]

    def name(check: Json) -> str:
        within = f", within {duration(check['within'], unit, 3)}" if "within" in check else ""
        return f"{check['figure']}{within}"

    checks = run.reproduction.checks if run.reproduction else ()
    rows = [[name(c), c["of"], *cells(c), "passes" if c["passed"] else "fails"] for c in checks]
    return ["check", "of", "log", "replay", "result"], rows


def _off(error: float) -> str:
    if error > 2:
        return f"{error + 1:,.0f} times as long"
    return f"{abs(error):.{1 if abs(error) < 0.1 else 0}%} {'more' if error > 0 else 'less'}"
