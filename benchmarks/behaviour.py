"""What a discipline does on a fixed set of traces and models, none of them the laws' own."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import waitline
from waitline import JobClass, Model, Trace

_EXP = "exponential:mean=1"
_STATIONS: list[dict[str, Any]] = [{}, {}, {"servers": 2}, {"servers": 3}, {"servers": 7}]
_STATIONS += [{"limit": 5}, {"speeds": [2, 1, 0.25]}, {"shifts": [(0, 2), (7, 0), (9, 3), (20, 1)]}]
REFUSED, FAILED = "refused", "failed"


@functools.cache
def _traces() -> list[tuple[Trace, dict[str, Any]]]:
    rng, made = np.random.default_rng(2718), []
    for i in range(54):
        count, wide = int(rng.integers(15, 70)), i % 9 == 8
        station = {"servers": 4} if wide else _STATIONS[i % 9]
        unit, servers = [1, 0.5, 0.1][i % 5 % 3], station.get("servers", 1)
        arrival = np.cumsum(rng.exponential(rng.uniform(1, 5) / servers, count)).round()
        sizes = rng.geometric(0.3, count) - (i % 4 == 0)
        trace = Trace(
            (arrival * unit).round(1),
            (sizes * unit).round(1),
            np.append([1, 2, 3], rng.integers(1, 4, count - 3)),
            patience=rng.integers(0, 25, count) if i % 7 < 2 else None,
            deadline=(arrival * unit).round(1) + rng.integers(0, 20, count),
            estimate=rng.integers(1, 9, count),
            width=rng.integers(1, 5, count) if wide else None,
            columns={name: rng.integers(1, 5, count) for name in ("bribe", "cost", "weight")},
        )
        made.append((trace, station))
    return made


@functools.cache
def _models() -> list[Model]:
    def model(laws: list[str], scale: float, patience: str | None = None, **station: Any) -> Model:
        pairs = zip([0.25, 0.2, 0.15], laws, strict=True)
        made = (JobClass(rate=r * scale, service=law, patience=patience) for r, law in pairs)
        return Model(made, **station)

    mixed = ["gamma:mean=1.5:cv=1.3", "uniform:low=0.5:high=2", "discrete:values=1,3:probs=0.8,0.2"]
    return [
        model(mixed, 1),
        model(["exponential:mean=0.7", _EXP, "exponential:mean=2"], 1.1),
        model([_EXP] * 3, 5, servers=4),
        model([_EXP] * 3, 5, "exponential:mean=1.5", servers=3),
        model([_EXP] * 3, 1.5, limit=6),
    ]


def behaviour(rule: waitline.Discipline) -> Iterator[Any]:
    """An array of numbers for each trace and model, or else REFUSED or FAILED."""

    def replayed(trace: Trace, station: dict[str, Any]) -> Any:
        run = waitline.replay(trace, rule, **station)
        return np.concatenate([run.departure, run.delay, run.outcome == "served"])

    def predicted(model: Model) -> Any:
        classes = waitline.predict(model, rule, percentiles=False).classes.values()
        figures = [(c.wait, c.sojourn, c.delay, c.p_wait, c.p_abandon, c.p_lost) for c in classes]
        tails = [[m.distribution and m.distribution.tail(2.1) for m in row[:2]] for row in figures]
        found = [getattr(x, "mean", x) for row in (*figures, *tails) for x in row]
        return np.array([math.nan if x is None else x for x in found])

    yield from (_outcome(replayed, *pair) for pair in _traces())
    yield from (_outcome(predicted, model) for model in _models())


def _outcome(work: Callable[..., Any], *given: Any) -> Any:
    try:
        return work(*given)
    except (waitline.InputError, waitline.NoFormulaError):
        return REFUSED
    except Exception:
        return FAILED


def difference(usual: list[Any], found: Iterator[Any]) -> str:
    """Whether some of the "answers" are new or changed, or else only the "refusals"."""
    kind = ""
    for a, b in zip(usual, found, strict=True):
        if isinstance(a, str) or isinstance(b, str):
            if isinstance(b, str) and b == REFUSED:
                kind = kind if isinstance(a, str) else "refusals"
            elif not (isinstance(a, str) and isinstance(b, str) and a == b):
                return "answers"
        elif a.shape != b.shape:
            return "answers"
        else:
            both = ~(np.isnan(a) | np.isnan(b))
            if not np.allclose(a[both], b[both], rtol=1e-6, atol=1e-9):
                return "answers"
            kind = "refusals" if (np.isnan(a) != np.isnan(b)).any() else kind
    return kind
