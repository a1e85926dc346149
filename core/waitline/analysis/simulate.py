"""Estimates a model's steady state by replaying a sampled trace."""

import contextlib
import warnings

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.analysis.doubts import doubts
from waitline.analysis.predict import prediction_of, require_model
from waitline.analysis.replay import replay
from waitline.data.model import Model
from waitline.data.results import Measure, Simulation, Summary
from waitline.data.run import OUTCOMES, Rows, Run
from waitline.data.sampling import sample
from waitline.errors import NoFormulaError, WaitlineWarning, require_count
from waitline.maths.intervals import PARTS, Batched
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import resolve

DEFAULT_JOBS = 10**6


def simulate(
    model: Model,
    discipline: str | Discipline,
    *,
    jobs: int = DEFAULT_JOBS,
    seed: int = 0,
    within: float | None = None,
) -> Simulation:
    """Sample `model`, replay it, and give each mean a 95% interval and its prediction.

    The figures cover `jobs` jobs. A tenth as many arrive before them, to warm the queue up, and a
    tenth after, so that the last can still be overtaken. Any reason to distrust the intervals is
    raised as a WaitlineWarning and kept in the result's `warnings`.
    """
    require_model(model)
    resolve(discipline)  # a bad spec is reported before the sampling, which may be long
    jobs = require_count("jobs", jobs, 1)
    margin = jobs // 10
    trace = sample(model, jobs + 2 * margin, seed=seed)
    run = replay(trace, discipline, model.servers, speeds=model.speeds, within=within, seed=seed)
    predicted: dict[str | None, Summary] = {}
    with contextlib.suppress(NoFormulaError):
        prediction = prediction_of(model, discipline, [], run.within)
        predicted = {None: prediction.overall, **prediction.classes}  # type: ignore[dict-item]

    measured = slice(margin, margin + jobs)
    edges = np.arange(1, PARTS) * jobs // PARTS
    # The time that the measured jobs took to arrive.
    span = float(trace.arrival[measured.stop - 1] - (trace.arrival[margin - 1] if margin else 0))
    overall = _estimate(run, measured, edges, span, predicted.get(None))
    classes = dict.fromkeys(model.names, overall) if len(model.names) == 1 else {}
    if not classes:
        for name, rows in run.trace._grouping.members().items():
            own = rows[slice(*np.searchsorted(rows, [measured.start, measured.stop]))]
            if len(own):
                cuts = np.searchsorted(own, margin + edges)
                classes[name] = _estimate(run, own, cuts, span, predicted.get(name))

    found = doubts(model, jobs, classes, Batched.of(run.wait[measured], edges).correlation())
    for doubt in found:
        warnings.warn(doubt, WaitlineWarning, stacklevel=2)
    return Simulation(run.discipline, overall, classes, tuple(found), run.within)


def _estimate(
    run: Run, rows: Rows, edges: NDArray[np.intp], span: float, predicted: Summary | None
) -> Summary:
    summary = run._summary(rows, span)
    measures = {}
    for name in ("wait", "sojourn", "delay", *["wasted"] * bool(summary.wasted)):
        known = getattr(predicted, name, None)
        measures[name] = attrs.evolve(
            getattr(summary, name),
            ci95=Batched.of(getattr(run, name)[rows], edges).interval(),
            predicted=known and known.mean,
        )
    events = {"p_wait": run.wait[rows] > 0}
    if run.trace.patience is not None:
        events["p_abandon"] = run._outcome_codes[rows] == OUTCOMES.index("abandoned")
    if run.within is not None:
        events["service_level"] = run._on_time[rows]
    shares = {}
    for name, happened in events.items():
        low, high = Batched.of(happened.astype(float), edges).interval()
        known = getattr(predicted, name, None)
        shares[name] = Measure(getattr(summary, name), (low, min(high, 1.0)), known)
    return attrs.evolve(summary, **measures, shares=shares)
