"""What a log's own waits say happened."""

import attrs
import numpy as np

from waitline.facade import inner
from waitline.time.spells import under_way
from waitline.time.times import decimal_scale
from waitline.trace.trace import Trace
from waitline.types import Flags, Floats, Indices


@attrs.frozen(eq=False)
class Logged:
    """The jobs that have a logged wait. Times count from the trace's first arrival."""

    came: Floats
    began: Floats
    """When the wait ended, in service or not."""
    left: Floats
    served: Flags
    widths: Indices | None
    tick: float
    """The step of the log's clock, or 0 if it has none that floats can count."""

    @staticmethod
    def of(trace: Trace) -> "Logged":
        assert trace.logged_wait is not None
        rows = np.isfinite(trace.logged_wait)
        came = inner(trace).times["arrival"].offsets[rows]
        wait, size = trace.logged_wait[rows], trace.service[rows]
        served = (size > 0) & Logged.stayed(trace)[rows]
        scales = [decimal_scale(part) or 0 for part in (came, wait, size[served])]
        tick = 1 / max(scales) if min(scales) else 0.0
        began, left = _snapped(came, came + wait, came + wait + size * served, tick)
        widths = None if trace.width is None else trace.width[rows]
        return Logged(came, began, left, served, widths, tick)

    @staticmethod
    def stayed(trace: Trace) -> Flags:
        """Returns for every row whether its job waited until it was served."""
        if trace.patience is None or trace.logged_wait is None:
            return np.ones(len(trace), bool)
        drawn = inner(trace).log.drawn.get("patience")
        estimated = drawn.rows if drawn and drawn.law is None else False
        return np.asarray(estimated | (trace.logged_wait < trace.patience))

    def first(self, count: int) -> "Logged":
        """Returns the jobs that came first, so many at the most."""
        if len(self.came) <= count:
            return self
        rows = np.argsort(self.came, kind="stable")[:count]
        came, began, left = self.came[rows], self.began[rows], self.left[rows]
        widths = None if self.widths is None else self.widths[rows]
        return Logged(came, began, left, self.served[rows], widths, self.tick)

    def rung(self, before: float, longest: float, after: float = 0.0) -> "Logged":
        """Returns the log as the servers saw it, if each job held one `before` and `after` it.

        A job whose wait is at most `longest` is taken to have had a server at once.
        """
        if not (before or after):
            return self
        queued = self.began - self.came > max(before, longest) * (1 + 1e-9) + self.tick / 1e3
        began = np.where(self.served, np.where(queued, self.began - before, self.came), self.began)
        scale = decimal_scale(np.abs([self.tick, before, after]))
        tick = 1 / scale if self.tick and scale else 0.0
        left = np.maximum(self.left + after * self.served, began)
        began, left = _snapped(self.came, began, left, tick)
        return attrs.evolve(self, began=began, left=left)

    def queued_after(self, ringing: float) -> "Logged":
        """Returns the log with each job waiting only once it has outlasted the longest ringing."""
        return attrs.evolve(self, came=np.minimum(self.came + ringing, self.began))

    def rounded(self, length: float) -> float:
        """Returns a length to a tenth of the clock's step, or else to six digits."""
        if not self.tick:
            return float(f"{length:.6g}")
        return round(10 * length / self.tick) / round(10 / self.tick)

    def busy(self, times: Floats) -> Indices:
        """Returns the servers at work just after each of `times`."""
        return under_way(self.began, self.left, times, self.widths)

    def waiting(self, times: Floats) -> Indices:
        return under_way(self.came, self.began, times)

    @property
    def handovers(self) -> Floats:
        """When a job that had waited was started. Every server was then at work."""
        return np.sort(self.began[self.served & (self.began > self.came)])


def _snapped(came: Floats, began: Floats, left: Floats, tick: float) -> tuple[Floats, Floats]:
    """Returns the starts and the ends, made equal where only rounding keeps them apart."""
    scale = round(1 / tick) if tick else 0
    if scale and scale * left.max(initial=0) < 2**49:
        return np.rint(began * scale) / scale, np.rint(left * scale) / scale
    times, places = np.unique(np.concatenate([began, left]), return_inverse=True)
    apart = np.diff(times, prepend=-np.inf) > 2.0**-46 * times[-1]
    merged = times[apart][np.cumsum(apart) - 1][places]
    unmoved = began == came
    return np.where(unmoved, began, merged[: len(began)]), merged[len(began) :]
