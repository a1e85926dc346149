"""One replication of one point, as any process can run it."""

import functools
import hashlib
import importlib.metadata
import pickle
import threading
import warnings
from fractions import Fraction
from pathlib import Path
from typing import Any

import attrs
import cloudpickle
import numpy as np

from waitline.analysis.predict import prediction_of
from waitline.errors import InputError, NoFormulaError, WaitlineError
from waitline.messages import message_in, muted, once, through_filters
from waitline.model.model import Model
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import resolve
from waitline.request.models import ModelRequest
from waitline.request.questioning import already_questioned
from waitline.request.stretches import stretch_of
from waitline.request.sweeps import SweepRequest
from waitline.results.figures import Kind, swept
from waitline.results.percentiles import Percents
from waitline.simulation.simulate import Effort, simulations_of
from waitline.sweeps import pickling
from waitline.types import Json

_RATES = {figure.name for figure in swept() if figure.kind is Kind.RATE}
_one_at_a_time = threading.Lock()  # warnings are caught for a whole process


@attrs.frozen
class Work:
    model: Model
    spec: str
    rule: bytes
    code: str
    """A digest of the versions and the source that decide the result."""
    jobs: int | None
    seed: int
    within: float | None
    percents: Percents

    @classmethod
    def of(cls, request: SweepRequest, spec: str, effort: Effort) -> "Work":
        rule = resolve(spec).discipline
        try:
            pickled = pickling.pickled(rule)
        except Exception as error:
            raise InputError(
                f"discipline {spec!r} cannot be sent to another process ({error}); install it as a "
                "package"
            ) from error
        code = versions() + pickling.digest(rule)
        asked = effort.jobs, effort.seed, request.within, request.percents
        return cls(request.model, spec, pickled, code, *asked)

    @property
    def key(self) -> str:
        model = [_described(self.model), self.spec, self.code, self.jobs, self.seed, self.within]
        return hashlib.sha256(repr([*model, *self.percents]).encode()).hexdigest()[:32]


def perform(work: Work, expected: str) -> Json:
    """Returns the result as JSON. An error is returned too, to cross any boundary as itself."""
    try:
        installed = versions()
        if installed != expected:
            raise InputError(
                f"a worker has {installed}, but this has {expected}; install the same on all"
            )
        try:
            rule = pickle.loads(work.rule)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"a worker cannot load {work.spec!r} ({error}); install its plugin on every worker"
            ) from None
        result = _simulated(work, rule)
    except WaitlineError as error:
        text = str(error)
        if isinstance(error.__cause__, ImportError):
            text += "; a plugin must import what it needs at its top"
        return {"error": text}
    return result


def _simulated(work: Work, rule: Discipline) -> Json:
    """Returns the JSON of one simulation, with every warning of waitline's or of the plugin's."""
    with _one_at_a_time, warnings.catch_warnings(record=True) as caught, through_filters():
        warnings.simplefilter("always")
        stretch = stretch_of(work.model)
        request = ModelRequest(work.model, (resolve(rule),), stretch, work.within, work.percents)
        with already_questioned():
            (result,) = simulations_of(request, Effort(work.jobs, work.seed))
    raised = [each.message for each in caught if isinstance(each.message, UserWarning)]
    messages = once([*map(message_in, raised), *result.messages])
    found: Json = result.to_dict()
    found |= {"messages": [message.to_dict() for message in messages]}
    if not stretch and _RATES & found["overall"].keys():
        _add_predicted_rates(found, request)
    return found


def _add_predicted_rates(found: Json, request: ModelRequest) -> None:
    """A simulation's rates are plain numbers, so any exact formula's values go beside them."""
    try:
        with muted():
            prediction = prediction_of(request.model, request.rules[0], [], None)
    except NoFormulaError:
        return
    if "approximation" in prediction.figures:
        return
    pairs = [(summary, prediction.classes.get(name)) for name, summary in found["classes"].items()]
    for summary, known in [(found["overall"], prediction.overall), *pairs]:
        rates = {name: getattr(known, name, None) for name in _RATES}
        summary["predicted"] = {name: float(r) for name, r in rates.items() if r is not None}


@functools.cache
def versions() -> str:
    """Returns the versions, with a digest of the code, since two checkouts may share a number."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    code = hashlib.sha256(b"".join(file.read_bytes() for file in files).replace(b"\r", b""))
    release = f"{importlib.metadata.version('waitline')} (code {code.hexdigest()[:8]})"
    return f"waitline {release} and numpy {np.__version__}"


def _described(value: Any) -> Any:
    """Returns all that is in a model, in a form whose repr is the same in every process."""
    if attrs.has(type(value)):
        fields = attrs.astuple(value, recurse=False)
        return [type(value).__name__, *map(_described, fields)]
    if isinstance(value, tuple):
        return [*map(_described, value)]
    if value is None or isinstance(value, str | int | float | Fraction):
        return value
    if hasattr(value, "dist"):  # one of scipy's
        return [value.dist.name, repr(value.args), repr(value.kwds), value.mean(), value.var()]
    return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
