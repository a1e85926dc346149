"""Holds a replay to its log: overall, by class, by hour, in the tail, and in who was served."""

from collections.abc import Iterator

import numpy as np

from waitline.facade import inner
from waitline.results.figures import P_ABANDON, SERVICE_LEVEL, WAIT
from waitline.results.reproduction import Reproduction
from waitline.results.run import Run
from waitline.time.grid import Grid
from waitline.time.local_time import DAY, HOUR
from waitline.trace.logged import Logged
from waitline.trace.trace import Trace
from waitline.types import Flags, Floats, Indices, Json

_FAR = 0.25  # of the logged figure
_FAR_IN_A_PART = 1 / 3
_FAR_IN_A_SHARE = 0.05  # for a service level; a tenth of it for those who hang up
_NEGLIGIBLE = 0.01  # of the mean service
_PARTS, _FEWEST_IN_A_PART = 24, 10
_FEWEST_IN_A_GROUP = 100  # jobs
_MOST_CLASSES = 30
_BATCHES = 20
_BEYOND_CHANCE = 3  # standard errors


def reproduction_of(run: Run) -> Reproduction | None:
    """Returns how near the run's waits are to those of its log, or None if that has none."""
    trace = run.trace
    if trace.logged_wait is None or not np.isfinite(trace.logged_wait).any():
        return None
    pair = _Pair(run)
    mean, wait = float(pair.logged.mean()), float(pair.replayed.mean())
    places, parts = parts_of(trace)
    median = pair.median_error(places[pair.rows])
    exact = bool(np.allclose(pair.replayed, pair.logged, rtol=1e-9, atol=1e-9 * mean))
    matters = max(wait, mean) > pair.negligible
    checks = [_check("mean wait", mean, wait, matters and abs(wait - mean) > _FAR * mean)]
    if median is not None:
        passed = not (matters and median > _FAR_IN_A_PART)
        checks.append(
            {"figure": "mean wait", "of": parts, "median_error": median, "passed": passed}
        )
    if len(pair.logged) >= _FEWEST_IN_A_GROUP:
        checks += [*pair.by_class(), pair.in_the_tail(), *pair.by_outcome()]
    error = wait / mean - 1 if mean else None
    return Reproduction(
        len(pair.logged), mean, wait, error, median, parts, exact, None, tuple(checks)
    )


def misfit(found: Reproduction) -> float:
    """Returns one figure for how far a replay is from its log, to tell which of two is nearer."""
    errors = [
        abs(check["replayed"] - check["logged"]) / (check["replayed"] + check["logged"] or 1)
        for check in found.checks
        if "logged" in check and "wait" in check["figure"]
    ]
    return float(np.mean([*errors, min(found.median_error or 0, 1) / 2]))


def parts_of(trace: Trace) -> tuple[Indices, str]:
    """Returns the part of the log's time that each job comes in, and what those are called."""
    arrival = inner(trace).times["arrival"]
    span, second = float(arrival.offsets.max()), arrival.axis.second
    if second and 3 * HOUR * second <= span <= 10**5 * DAY * second:
        grid = Grid.over(arrival, HOUR * second, DAY * second)
        name = "hours of the day" if span > DAY * second else "hours"
        return grid.places[grid.cells_of(arrival.offsets)], name
    places = np.minimum(arrival.offsets * (_PARTS / (span or 1)), _PARTS - 1)
    return places.astype(np.intp), "equal stretches"


def _check(
    figure: str, logged: float, replayed: float, fails: object, of: str = "all jobs"
) -> Json:
    figures = {"logged": float(logged), "replayed": float(replayed)}
    return {"figure": figure, "of": of, **figures, "passed": not fails}


class _Pair:
    """The logged and the replayed waits of the jobs that have both."""

    def __init__(self, run: Run) -> None:
        trace = run.trace
        assert trace.logged_wait is not None
        self._run = run
        self.rows = np.isfinite(trace.logged_wait)
        self.logged: Floats = trace.logged_wait[self.rows]
        self.replayed = np.asarray(run.wait, float)[self.rows]
        self.negligible = _NEGLIGIBLE * float(trace.service.mean())
        came = inner(trace).times["arrival"].offsets[self.rows]
        edges = np.quantile(came[:: len(came) // 10**4 + 1], np.arange(1, _BATCHES) / _BATCHES)
        self._batch = np.searchsorted(edges, came)

    def median_error(self, places: Indices) -> float | None:
        logged, replayed = np.bincount(places, self.logged), np.bincount(places, self.replayed)
        usable = (np.bincount(places) >= _FEWEST_IN_A_PART) & (logged > 0)
        if usable.sum() < 3:
            return None
        return float(np.median(abs(replayed[usable] / logged[usable] - 1)))

    def by_class(self) -> Iterator[Json]:
        classes = inner(self._run.trace).classes
        codes = classes.codes[self.rows]
        counts = np.bincount(codes)
        largest = np.sort(np.argsort(-counts, kind="stable")[:_MOST_CLASSES]).tolist()
        for code in largest if len(classes.names) > 1 else ():
            if counts[code] >= _FEWEST_IN_A_GROUP:
                among = codes == code
                logged, replayed = self.logged[among].mean(), self.replayed[among].mean()
                far = abs(replayed - logged) > max(_FAR * logged, self.negligible)
                far = far and self._surely_differ(self.logged, self.replayed, among)
                yield _check("mean wait", logged, replayed, far, f"class {classes.names[code]}")

    def in_the_tail(self) -> Json:
        logged, replayed = (
            np.percentile(waits, 95, method="inverted_cdf")
            for waits in (self.logged, self.replayed)
        )
        far = abs(replayed - logged) > max(_FAR_IN_A_PART * logged, self.negligible)
        between = (logged + replayed) / 2
        far = far and self._surely_differ(self.logged > between, self.replayed > between)
        return _check(f"p95 {WAIT.name}", logged, replayed, far)

    def by_outcome(self) -> Iterator[Json]:
        """Yields the checks of hang-ups and of the service level."""
        run, trace = self._run, self._run.trace
        served_then = np.ones(len(self.logged), bool)
        if trace.patience is not None:
            served_then = Logged.stayed(trace)[self.rows]
            gone = np.asarray(run.job_values(P_ABANDON.name), bool)[self.rows]
            least = max(_FAR * (~served_then).mean(), _FAR_IN_A_SHARE / 10)
            yield self._of_a_share(P_ABANDON.words, ~served_then, gone, least)
        within = 2 * float(self.logged.mean()) if run.within is None else run.within
        if run.within is not None or within > self.negligible:
            in_time = np.asarray(run.job_values(SERVICE_LEVEL.name, within=within), bool)[self.rows]
            logged = served_then & (self.logged <= within)
            check = self._of_a_share("service level", logged, in_time, _FAR_IN_A_SHARE)
            yield check | {"within": within}

    def _of_a_share(self, figure: str, logged: Flags, replayed: Flags, far: float) -> Json:
        differs = abs(logged.mean() - replayed.mean()) > far and self._surely_differ(
            logged, replayed
        )
        return _check(figure, logged.mean(), replayed.mean(), differs)

    def _surely_differ(
        self, logged: Floats | Flags, replayed: Floats | Flags, among: Flags | bool = True
    ) -> bool:
        """Returns whether the difference holds over the log's stretches, beyond chance."""
        gaps = np.bincount(self._batch, (replayed.astype(float) - logged) * among, _BATCHES)
        return bool(abs(gaps.mean()) > _BEYOND_CHANCE * gaps.std(ddof=1) / np.sqrt(_BATCHES))
