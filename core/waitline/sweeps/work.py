"""One replication of one point, as any process can run it."""

import functools
import hashlib
import importlib.metadata
import inspect
import pickle
import sys
import threading
import warnings
from pathlib import Path
from typing import Any

import attrs
import cloudpickle
import numpy as np

from waitline.analysis.simulate import simulate
from waitline.data.model import Model
from waitline.errors import InputError, WaitlineError
from waitline.plugin.registry import resolve

_one_at_a_time = threading.Lock()  # warnings are caught for a whole process


@attrs.frozen
class Work:
    model: Model
    spec: str
    rule: bytes
    """The discipline, pickled: by name if it is installed, and otherwise with its code."""
    code: str
    """A digest of the versions and the source that decide the result."""
    jobs: int
    seed: int
    within: float | None

    @classmethod
    def of(cls, model: Model, spec: str, jobs: int, seed: int, within: float | None) -> "Work":
        rule = resolve(spec)[1]
        module = sys.modules.get(type(rule).__module__)
        loose = _loose_modules(module)
        try:
            for each in loose:
                cloudpickle.register_pickle_by_value(each)
            pickled = cloudpickle.dumps(rule)
        except Exception as error:
            raise InputError(
                f"discipline {spec!r} cannot be sent to another process ({error}); install it as a "
                "package"
            ) from error
        finally:
            for each in loose:
                cloudpickle.unregister_pickle_by_value(each)
        # With no source to read, as in a notebook, the pickle stands for the code.
        sources = [_source(each) or pickled for each in [module, *loose]]
        code = hashlib.sha256(b"".join([versions().encode(), *sources])).hexdigest()
        return cls(model, spec, pickled, code, jobs, seed, within)

    @property
    def key(self) -> str:
        model = [_described(self.model), self.spec, self.code, self.jobs, self.seed, self.within]
        return hashlib.sha256(repr(model).encode()).hexdigest()[:32]


def perform(work: Work, expected: str) -> dict[str, Any]:
    """The result as JSON. An error is returned too, so that it crosses any boundary as itself."""
    try:
        if (own := versions()) != expected:
            raise InputError(
                f"a worker has {own}, but this has {expected}; install the same on all"
            )
        try:
            rule = pickle.loads(work.rule)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"a worker cannot load {work.spec!r} ({error}); install its plugin on every worker"
            ) from None
        with _one_at_a_time, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = simulate(work.model, rule, jobs=work.jobs, seed=work.seed, within=work.within)
    except WaitlineError as error:
        return {"error": str(error)}
    said = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
    return result.to_dict() | {"warnings": list(dict.fromkeys(said))}


@functools.cache
def versions() -> str:
    return f"waitline {importlib.metadata.version('waitline')} and numpy {np.__version__}"


def _loose_modules(module: Any) -> list[Any]:
    """`module`, unless it is installed, and those beside it that have been imported."""
    file = getattr(module, "__file__", None)
    if not file or module.__name__.partition(".")[0] in _installed():
        return []
    folder = Path(file).parent
    files = ((m, getattr(m, "__dict__", {}).get("__file__")) for m in list(sys.modules.values()))
    beside = {m.__name__: m for m, file in files if file and Path(file).parent == folder}
    return [beside[name] for name in sorted(beside) if name in sys.modules]


@functools.cache
def _installed() -> set[str]:
    points = importlib.metadata.entry_points(group="waitline")
    return {point.module.partition(".")[0] for point in points}


def _source(module: Any) -> bytes:
    try:
        return Path(inspect.getfile(module)).read_bytes()
    except (OSError, TypeError):
        return b""


def _described(value: Any) -> Any:
    """All that is in a model, in a form whose repr is the same in every process."""
    if attrs.has(type(value)):
        fields = attrs.astuple(value, recurse=False)
        return [type(value).__name__, *map(_described, fields)]
    if isinstance(value, tuple):
        return [*map(_described, value)]
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "dist"):  # one of scipy's
        return [value.dist.name, repr(value.args), repr(value.kwds), value.mean(), value.var()]
    return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
