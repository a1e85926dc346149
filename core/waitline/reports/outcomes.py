"""What became of the jobs for their clients, as the cells of a table."""

from collections.abc import Sequence

from waitline.facade import inner
from waitline.reports.cells import cell, share
from waitline.reports.standing import served_range, unserved
from waitline.results.figures import ATTEMPTS, GOODPUT, JOBS_SERVED, WASTED_SHARE
from waitline.results.results import Summary
from waitline.results.run import Run
from waitline.results.text import rate

SERVED_KEYS = (JOBS_SERVED.heading, "range 0")
WORK_KEYS = (ATTEMPTS.heading, GOODPUT.heading, WASTED_SHARE.heading)


def outcome_cells(summary: Summary, runs: Sequence[Run]) -> dict[str, str]:
    """Returns a summary's cells by their keys. Rates get the unit that suits the arrivals."""
    cells = {JOBS_SERVED.heading: served_share(summary)}
    ends = served_range(summary)
    if ends:
        cells["range 0"] = " to ".join(f"{end:.1%}" for end in ends)
    if summary.attempts is not None:
        span = float(inner(runs[0].trace).times["arrival"].offsets.max())
        like = len(runs[0].trace) / span if span else float(runs[0].overall.goodput or 0)
        cells[ATTEMPTS.heading] = f"{summary.attempts:,}"
        cells[GOODPUT.heading] = rate(summary.goodput, runs[0].unit, 4, like)
        cells[WASTED_SHARE.heading] = cell(WASTED_SHARE, summary, None)
    return cells


def served_share(summary: Summary) -> str:
    """Returns the share that is served, which is never rounded up to all."""
    failed = unserved(summary)
    return share(max(1 - max(failed, 1e-4), 0) if failed else 1)
