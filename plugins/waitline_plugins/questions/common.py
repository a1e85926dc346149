"""What the questions share."""

import math
from collections.abc import Collection, Iterable
from typing import Any, Literal

import attrs

from waitline import InputError, Model, NoFormulaError, Prediction, predict
from waitline.maths import require_only
from waitline.messages import Message, warn
from waitline_plugins.common.checks import positive

USUAL_JOBS = 10**6  # as for simulate, where the model has no period
STEADY = frozenset({"servers", "speeds", "patience", "interarrival", "arrivals"})
"""The features of a station that has no limit and never changes."""


def option(help: str, metavar: str = "X", **settings: Any) -> Any:
    return attrs.field(metadata={"help": help, "metavar": metavar}, **settings)


def one_discipline() -> Any:
    def check(_: object, field: object, specs: tuple[str, ...]) -> None:
        if len(specs) != 1:
            raise ValueError("it takes one discipline at a time")

    return option("The discipline.", "SPEC", default=("fcfs",), validator=check)


def means(model: Model, spec: str, within: float | None = None) -> Prediction:
    found = predict(model, spec, within=within, percentiles=False)
    if not found.classes:
        raise NoFormulaError(f"{spec} has no formula for its mean waits")
    return found


def finite_wait(model: Model) -> float:
    """Returns the mean wait under fcfs, or raises InputError if that is infinite."""
    wait = float(means(model, "fcfs").overall.wait.mean)
    if wait == math.inf:
        cure = (
            f"a load under 1, not {model.load:.6g}" if model.load > 0.999 else "a finite variance"
        )
        raise InputError(f"the mean wait is infinite in every order; it needs {cure}")
    return wait


def percent(share: float) -> str:
    """Returns a share as a percentage, to three digits or enough not to look like 100%."""
    digits = next((n for n in range(3, 12) if share >= 1 or float(f"{share:.{n}g}") < 1), 12)
    return f"{100 * share:.{digits}g}%"


def times(*names: str) -> dict[str, Literal["time", "rate"]]:
    return dict.fromkeys(names, "time")


def rates(*names: str) -> dict[str, Literal["time", "rate"]]:
    return dict.fromkeys(names, "rate")


def notes_on_costs(model: Model, spec: str = "fcfs") -> list[Message]:
    """Returns the notes for a question that is given costs, which have no unit of their own."""
    if not means(model, spec).unit:
        return []
    return [Message("cost-unit", "note", "each cost that you give is taken to be for a second")]


def listed(numbers: Iterable[float], digits: int = 10) -> str:
    return ",".join(f"{number:.{digits}g}" for number in numbers)


def require_features(model: Model, handled: Collection[str] = STEADY) -> None:
    """Refuse a question about a model that has any feature but those that are `handled`."""
    try:
        require_only(model, handled)
    except NoFormulaError as error:
        raise InputError(str(error)) from None


def has_changing_rates(model: Model) -> bool:
    return not all(c.poisson or c.interarrival or c.arrivals or c.population for c in model.classes)


def jobs_option() -> Any:
    text = "How many to simulate, where there is no formula; 1e6 by default."
    return option(text, "N", default=None, validator=attrs.validators.optional(positive))


def warn_of_unused_jobs(jobs: int | None) -> None:
    """Warns if a number of jobs is given to a question about a trace."""
    if jobs:
        warn("option-ignored", "a trace is replayed and not simulated, so jobs is ignored")


def sampling_words(seed: int, jobs: int | None, simulated: bool) -> list[str]:
    """Returns the words that a command needs to repeat the same sample."""
    words = ["--seed", str(seed)] if seed else []
    return [*words, "--jobs", str(jobs)] if simulated and jobs else words
