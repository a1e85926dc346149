"""Checks a proposed reading against the rest of the file. Importing this imports polars.

Each check is a small function with its message. Where the file holds evidence, it follows that
and leaves a note. Where the evidence is against the only reading on offer, it stops, and names the
option that settles it. Where two readings are defensible, it keeps the plainer and leaves a doubt.
An option that the user gave is never overruled.
"""

from waitline.logs.checks.arrivals import (
    coarse_clock,
    idle_servers,
    ignored_days,
    last_job_a_sum,
    newest_first,
    odd_load,
    one_instant,
    shared_intervals,
)
from waitline.logs.checks.attempts import attempts_in_waits
from waitline.logs.checks.blanks import blank_marks
from waitline.logs.checks.clock import (
    clock_changes,
    days_of,
    mixed_zones,
    twelve_hours,
)
from waitline.logs.checks.epochs import count_of_ticks
from waitline.logs.checks.outliers import far_rows
from waitline.logs.checks.proxies import several_queues, unserved_jobs
from waitline.logs.checks.roles import (
    arrival_against_start,
    counts_as_instants,
    service_against_span,
    service_against_stay,
    wait_against_start,
)
from waitline.logs.checks.rows import foot_rows, overlapping_files, slurm_steps, subtotals
from waitline.logs.checks.steps import long_handling, unit_by_every
from waitline.logs.checks.summer_time import summer_time
from waitline.logs.checks.units import (
    bare_roles,
    count_from_1970,
    count_of_days,
    epoch_unit,
    fractions_of_a_day,
    neighbours_unit,
    times_with_no_colon,
    unit_by_difference,
    unit_stated,
)
from waitline.logs.checks.unused import (
    slip_for,
    slips,
    unused_arrivals,
    unused_bursts,
    unused_counts,
    unused_deadline,
    unused_period,
    unused_width,
)
from waitline.logs.checks.work import (
    brief_calls,
    calls_with_no_talk,
    hold_of_the_held,
    totals_as_means,
    unused_time,
    unused_work,
)
from waitline.logs.draft import Draft
from waitline.logs.waits import unused_wait

__all__ = [
    "bare_roles",
    "blank_marks",
    "clock_changes",
    "days_of",
    "epoch_unit",
    "mixed_zones",
    "newest_first",
    "of_jobs",
    "of_roles",
    "of_rows",
    "of_units",
    "of_unused_columns",
    "slip_for",
    "twelve_hours",
]


def of_rows(draft: Draft) -> None:
    """Runs the checks that come before any column has a role."""
    for check in (foot_rows, subtotals, slurm_steps, overlapping_files):
        check(draft)


def of_units(draft: Draft) -> None:
    """Runs the checks that need the times as they are written."""
    for check in (
        unit_stated,
        times_with_no_colon,
        count_of_days,
        fractions_of_a_day,
        count_of_ticks,
        count_from_1970,
        unit_by_every,
        unit_by_difference,
        neighbours_unit,
    ):
        check(draft)


def of_roles(draft: Draft) -> None:
    """Runs the checks that need the times on one clock."""
    if attempts_in_waits(draft):  # its columns are known, and its times need not add up
        return
    for check in (
        unserved_jobs,
        several_queues,
        arrival_against_start,
        counts_as_instants,
        service_against_stay,
        service_against_span,
        wait_against_start,
        summer_time,
    ):
        check(draft)


def of_jobs(draft: Draft) -> None:
    """Runs the checks that need each job's arrival and service."""
    for check in (
        far_rows,
        ignored_days,
        one_instant,
        coarse_clock,
        odd_load,
        idle_servers,
        long_handling,
        brief_calls,
        calls_with_no_talk,
        totals_as_means,
        shared_intervals,
        last_job_a_sum,
    ):
        check(draft)


def of_unused_columns(draft: Draft) -> None:
    """Runs the checks on the columns that are left, once each job has its arrival and service."""
    for check in (
        slips,
        unused_arrivals,
        unused_counts,
        unused_wait,
        unused_work,
        unused_time,
        hold_of_the_held,
        unused_bursts,
        unused_period,
        unused_deadline,
        unused_width,
    ):
        check(draft)
