"""From a trace to a model."""

from collections.abc import Iterator, Mapping
from typing import Literal, TypeAlias

import attrs
import numpy as np

from waitline.facade import inner
from waitline.inference.assumptions import doubts_of
from waitline.inference.fit_arrivals import FittedArrivals
from waitline.inference.fit_bursts import doubts_of_returns, returns_in
from waitline.maths.fitting import fitted, mean_patience
from waitline.messages import Message, advice, warning
from waitline.model.model import JobClass, Model, model_at
from waitline.model.station_setup import StationSetup
from waitline.trace.trace import Trace
from waitline.types import Floats, Indices, Json, Row

Sizes: TypeAlias = Literal["family", "empirical", "exponential"]
"""Each class gets the family that fits it, or keeps its own sizes, or all share one exponential."""


@attrs.frozen(eq=False)
class Fitted:
    """A model of a trace, and what went into it."""

    model: Model
    doubts: tuple[Message, ...]
    """Where the trace breaks the model's assumptions."""
    tables: tuple[Row, ...]
    """Each class as it is written in a model file."""
    remarks: tuple[Mapping[str, str], ...]
    """For each class, how well each of its distributions fits."""
    arrivals: FittedArrivals
    sizes: Sizes


def fitted_model(
    trace: Trace, arrivals: FittedArrivals, setup: StationSetup, sizes: Sizes
) -> Fitted:
    """Returns the model that has these arrivals and this station, and the trace's sizes."""
    service = _service(trace)
    bursts = inner(trace).bursts
    visits = bursts.sizes.values if bursts else service
    tables, remarks = [], []
    doubts: list[Message] = []
    for name, rows in inner(trace).classes.members().items():
        key = "arrivals" if isinstance(arrivals.rates[name], dict) else "rate"
        table: Json = {"name": name, key: arrivals.rates[name]}
        remark = {key: f"{len(rows):,} jobs"}
        if sizes == "exponential":
            table |= _exponential(trace, visits)
        else:
            places = bursts.places_of(rows) if bursts else rows
            table["service"], remark["service"] = fitted(visits[places], sizes == "empirical")
            patience = np.empty(0) if trace.patience is None else trace.patience[rows]
            ends = np.isfinite(patience)
            if ends.any():
                table["patience"], remark["patience"] = fitted(patience[ends], sizes == "empirical")
                doubts += _doubts_of_patience(name, float(ends.mean()))
        if bursts:
            keys, said = returns_in(
                bursts.taken(rows), sizes == "empirical", sizes == "exponential"
            )
            table, remark = table | keys, remark | said
            doubts += doubts_of_returns(name, bursts.counts[rows])
        tables.append(table | _width_and_cost(trace, rows))
        remarks.append(remark)
    model = model_at(setup, (JobClass(**table) for table in tables))
    doubts += _doubts_of_sizes(trace, visits, sizes)
    order = np.argsort(arrivals.times, kind="stable")
    doubts += [*arrivals.doubts, *doubts_of(arrivals.even[order], service[order], model)]
    return Fitted(model, tuple(doubts), tuple(tables), tuple(remarks), arrivals, sizes)


def _width_and_cost(trace: Trace, rows: Indices) -> Json:
    keys: Json = {}
    if trace.width is not None:
        values, counts = np.unique(trace.width[rows], return_counts=True)
        probs = ",".join(f"{count}/{len(rows)}" for count in counts)
        keys["width"] = f"discrete:values={','.join(map(str, values))}:probs={probs}"
    if "cost" in inner(trace).given_columns and trace.columns["cost"].dtype.kind in "iuf":
        keys["cost"] = float(trace.columns["cost"][rows].mean())
    return keys


def _doubts_of_patience(name: str, impatient: float) -> Iterator[Message]:
    if impatient < 1:
        yield warning(
            "patience-missing",
            f"only {impatient:.1%} of class {name!r} have a patience, but the model gives one to "
            f"all; {advice('fill_patience')} supplies the rest",
        )


def _doubts_of_sizes(trace: Trace, service: Floats, sizes: Sizes) -> Iterator[Message]:
    if trace.width is not None:
        yield warning(
            "widths-apart",
            "the model draws each job's width apart from its size, and has no estimates",
        )
    if sizes == "exponential" and service.any():
        cv = service.std() / service.mean()
        if abs(cv - 1) > 0.2:
            yield warning(
                "not-exponential",
                f"the service has a cv of {cv:.2g}, but the model's is exponential, with 1",
            )


def _service(trace: Trace) -> Floats:
    """Returns the sizes. Those that were drawn for counts are scaled to the stated mean."""
    counts = inner(trace).log.counts
    if not (counts and trace.service.any()):
        return trace.service
    service = trace.service.copy()
    for name, rows in inner(trace).classes.members().items():
        weights = counts.count
        if counts.codes is not None:
            weights = weights * (counts.codes == counts.names.index(name))
        service[rows] *= counts.service @ weights / weights.sum() / (service[rows].mean() or 1)
    return service


def _exponential(trace: Trace, service: Floats) -> Json:
    means = {"service": float(service.mean()), "patience": mean_patience(trace)}
    return {name: f"exponential:mean={mean:.10g}" for name, mean in means.items() if mean < np.inf}
