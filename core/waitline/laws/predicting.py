"""What the laws on predictors share: the models to try, and how to compare two answers."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence

import attrs

from waitline.errors import InputError, NoFormulaError, PluginError
from waitline.laws.breach import BreachError, ExemptError, PassedOverError
from waitline.laws.search import drawn
from waitline.laws.strategies import hard_models, models, staple_models
from waitline.laws.subject import Subject
from waitline.messages import WaitlineWarning, raised
from waitline.model.features import has_only
from waitline.model.model import JobClass, Model
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline, Means, derives
from waitline.types import Options

CLOSE = 1e-3  # ten times the accuracy of a derived prediction
_CHANCES = ("p_lost", "p_wait", "p_abandon", "utilisation")
FIGURES = ("wait", "delay", "completion", "number_in_service", "wasted", "sojourn", *_CHANCES)


def has_predictor(subject: Subject, derived_will_do: bool = False) -> bool:
    kind = type(subject.discipline)
    return kind.predict is not Discipline.predict or (derived_will_do and derives(kind))


def require_predictor(subject: Subject, derived_will_do: bool = False) -> None:
    if not has_predictor(subject, derived_will_do):
        derived = derives(type(subject.discipline))
        raise ExemptError("its predictor is derived" if derived else "it has no predictor")


def some_models(subject: Subject, varied: bool = False) -> Iterator[Model]:
    """Yields small models, then hard ones, and if `varied` some with other features."""
    few, many = subject.classes, subject.many_classes[:10]
    count = math.ceil(subject.examples / 12)
    small = drawn(models(classes=few), ("models", few), count, subject.seed)
    yield from small
    staples = staple_models(many)
    yield from staples[:count]
    hard = drawn(hard_models(many), ("hard", many), count + 1, subject.seed)[1:]
    yield from filter(subject.has_time_for, hard)
    for model in [*small[:2], staples[-1]][:count] if varied else ():
        yield attrs.evolve(model, limit=model.servers + 3)
        impatient = (attrs.evolve(c, patience="exponential:mean=3") for c in model.classes)
        yield attrs.evolve(model, classes=impatient)
    if varied:
        yield from newer_models(subject)


def newer_models(subject: Subject) -> list[Model]:
    """Returns models with batches, populations, returns and retries, if it `handles` them."""
    usual: Options = {"service": "exponential:mean=1"}
    batches = {"rate": 0.12, "batch": "discrete:values=1,4:probs=0.6,0.4"}
    redials = {"rate": 1.6, "retries": "inf", "retry_chance": 0.7, "backoff": "exponential:mean=2"}
    clients = {"population": 4, "think": "uniform:low=2:high=6"}
    constant = {"service": "deterministic:value=1"}
    stations: list[tuple[list[Options], Options]] = [
        ([batches | constant], {}),
        ([batches, {"rate": 0.15, "batch": 2}], {}),
        ([clients, {"population": 3, "think": 3}], {"servers": 2}),
        ([redials], {"servers": 2, "limit": 3}),
        ([{"rate": 0.3, "return_chance": 0.4, "away": "uniform:low=0:high=4"}], {}),
        ([{"population": 6, "think": "exponential:mean=5"} | constant], {}),
        ([{"rate": 0.8, "timeout": 3}], {}),
    ]
    made = []
    for rows, station in stations:
        pairs = zip(subject.classes, rows, strict=False)
        made.append(Model([JobClass(name=name, **usual | row) for name, row in pairs], **station))
    return [model for model in made if has_only(model, subject.discipline.handles)]


@contextlib.contextmanager
def asking(subject: Subject, model: Model) -> Iterator[None]:
    """Turns a predictor's error in the block into a breach. A refusal passes `model` over."""
    try:
        with blaming(subject.label):
            yield
    except PluginError as error:
        raise BreachError(str(error), model=model) from None
    except (NoFormulaError, InputError):
        raise PassedOverError from None


def require_same_means(
    model: Model, found: Sequence[Means], other: Callable[[], Sequence[Means]], source: str
) -> None:
    """Raises a breach unless each figure that both predictions give is the same.

    Only approximations of one name are compared.
    """
    try:
        with raised("approximation"):
            expected = other()
    except (NoFormulaError, InputError, PluginError, WaitlineWarning):
        raise PassedOverError from None
    if {means.approximation for means in expected} != {means.approximation for means in found}:
        raise PassedOverError
    for c, ours, theirs in zip(model.classes, found, expected, strict=True):
        for name in FIGURES:
            a, b = getattr(ours, name), getattr(theirs, name)
            least = 1e-9 if name in _CHANCES else 1e-6 * c.service.moment(1)
            if None not in (a, b) and not math.isclose(a, b, rel_tol=CLOSE, abs_tol=least):
                what = f"predicted {name.replace('_', ' ')} of class {c.name}, against {source}"
                raise BreachError(what, a, b, model=model)
