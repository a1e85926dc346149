"""What the jobs of a run took of the station, and what they got from it in a unit of time."""

import functools
from fractions import Fraction

from waitline.results.results import Summary
from waitline.results.run_data import RunData
from waitline.results.station_figures import server_time, time_on_duty
from waitline.types import Indices, Numbers, Options, Time


class StationUse:
    """Each figure is of the jobs in some rows."""

    def __init__(self, data: RunData, widths: Indices | None) -> None:
        self._data, self._ticks, self._widths = data, data.ticks, widths

    @functools.cached_property
    def span(self) -> Time:
        """The time from the first arrival until the last job or attempt has left."""
        ticks = self._data.visits.ticks if self._data.visits else self._ticks
        span: Time = ticks.clock.spans(ticks.departure.max(keepdims=True)).item()
        return span

    def of_servers(self, rows: slice | Indices) -> Options:
        """Returns the use of the servers, where it does not follow from the mean times."""
        data, has_shifts = self._data, self._ticks.overtime is not None
        if not (has_shifts or self._widths is not None or data.with_overhead or data.visits):
            return {}
        duty, taken = self._on_duty, float(self._server_time[rows].sum())
        found: Options = {"utilisation": min(taken / float(duty), 1.0) if duty else None}
        if has_shifts:
            found["on_duty"] = duty if self._ticks.clock.exact else float(duty)
            found["overtime"] = self._total("overtime", rows)
        return found

    def of_returns(self, rows: slice | Indices, summary: Summary) -> Options:
        """Returns the figures that follow from the visits, where jobs may come back."""
        if self._ticks.queued is None:
            return {}
        found: Options = {"queue_length": self._per_time(self._total("queued", rows))}
        if self._ticks.attempts is not None:
            found["attempts"] = int(self._ticks.by_row(self._ticks.attempts)[rows].sum())
            found["goodput"] = self._per_time(summary.served or 0)
            found["wasted_share"] = self._wasted_share(rows)
        if self._data.is_closed:
            found["throughput"] = self._per_time(summary.jobs or 0)
        return found

    def _per_time(self, amount: Time) -> Time | None:
        return amount / self.span if self.span else None

    def _wasted_share(self, rows: slice | Indices) -> float | None:
        widths = 1 if self._widths is None else self._widths[rows]
        done, wasted = ((self._lengths[name][rows] * widths).sum() for name in ("held", "wasted"))
        return min(float(wasted / done), 1.0) if done else None

    def _total(self, name: str, rows: slice | Indices) -> Time:
        total: Time = self._lengths[name][rows].sum(keepdims=True).item()
        return total

    @functools.cached_property
    def _lengths(self) -> dict[str, Numbers]:
        """Those columns of the records that the run has, by row and in its unit."""
        ticks = self._ticks
        columns = {"overtime": ticks.overtime, "queued": ticks.queued, "held": ticks.held}
        columns["wasted"] = None if ticks.attempts is None else ticks.wasted
        return {name: ticks.lengths(times) for name, times in columns.items() if times is not None}

    @functools.cached_property
    def _on_duty(self) -> Fraction:
        return time_on_duty(self._data)

    @functools.cached_property
    def _server_time(self) -> Numbers:
        return server_time(self._data.of_servers, self._widths)
