"""The features that a station, a model or a trace uses, beyond one server and Poisson arrivals.

A formula or a short loop lists the features that it handles, and takes nothing else. Features are
read off the records' own fields, so a new field is refused everywhere until something lists it.
"""

from collections.abc import Collection, Iterator

import attrs

from waitline.errors import NoFormulaError
from waitline.model.clients import CLIENT_KEYS
from waitline.model.model import JobClass, Model, profile_of, setup_of

# These fields change no schedule, unless a rule reads them.
HARMLESS = frozenset(
    {"arrival", "service", "rate", "name", "job_class", "id", "period"}
    | {"cost", "bribe", "switchover", "estimate", "deadline", "columns"}
)

_OPEN = "arrivals that do not depend on the queue (class {name!r} has a population)"
_ONE_VISIT = "jobs that are served only once (class {name!r} has a return_chance)"
_NO_TIMEOUT = "jobs that never time out (class {name!r} has a timeout)"
_NO_RETRIES = "jobs that are not retried (class {name!r} has retries)"

# What a formula that does not handle a feature needs. A class that has the feature is named.
_NEEDS = {
    "servers": "one server (the model has {servers})",
    "speeds": "servers of speed 1",
    "limit": "a room with no limit",
    "shifts": "servers that do not change with time",
    "changing_rates": "rates that do not change with time (that of class {name!r} does)",
    "interarrival": "Poisson arrivals (class {name!r} has other interarrival times)",
    "arrivals": "Poisson arrivals (class {name!r} has bursts)",
    "patience": "jobs that never abandon (class {name!r} has a patience)",
    "width": "jobs that hold one server each (class {name!r} has wider ones)",
    "batch": "jobs that arrive one at a time (class {name!r} has batches)",
    "population": _OPEN,
    "think": _OPEN,
    "return_chance": _ONE_VISIT,
    "away": _ONE_VISIT,
    "timeout": _NO_TIMEOUT,
    "no_cancel": _NO_TIMEOUT,
    "retries": _NO_RETRIES,
    "retry_chance": _NO_RETRIES,
    "backoff": _NO_RETRIES,
    "backoff_growth": "a backoff that does not grow (that of class {name!r} does)",
    "max_backoff": "a backoff with no cap (class {name!r} has a max_backoff)",
    "jitter": "a backoff with no jitter (class {name!r} has some)",
}


def features_of_model(model: Model) -> dict[str, str | None]:
    """Returns each feature, with the first class that has it, or None if it is the station's."""
    setup = setup_of(model)
    features: dict[str, str | None] = dict.fromkeys(setup.stated())
    features.pop("clients", None)  # each class has those as features of its own
    if setup.shifts and not setup.changes_shift:
        del features["shifts"]
    if setup.servers > 1:
        features = {"servers": None} | features
    for job_class in model.classes:
        for feature in _features_of_class(job_class):
            features.setdefault(feature, job_class.name)
    return {feature: name for feature, name in features.items() if feature not in HARMLESS}


def _features_of_class(job_class: JobClass) -> Iterator[str]:
    given = {
        field.alias
        for field in attrs.fields(type(job_class))
        if getattr(job_class, field.name) != field.default
    }
    if job_class.poisson:
        given.discard("interarrival")
    if job_class.width and job_class.width.moment(1) <= 1:
        given.discard("width")
    if job_class.retries == 0 or job_class.retry_chance == 0:
        given -= {*CLIENT_KEYS} - {"timeout", "no_cancel"}
    if profile_of(job_class):
        yield "changing_rates"
    yield from sorted(given)


def has_only(model: Model, handled: Collection[str]) -> bool:
    """Returns whether every feature of `model` is among those that are `handled`."""
    return all(feature in handled for feature in features_of_model(model))


def require_only(model: Model, handled: Collection[str] = ()) -> None:
    """Raise NoFormulaError if `model` has a feature that is not among those that are `handled`.

    With none, that leaves one server, Poisson arrivals and jobs that never abandon. The features
    are servers, speeds, limit, shifts, changing_rates, interarrival, arrivals, patience and width;
    and each key of a class about batches, populations, returns, timeouts and retries.
    """
    needs = [
        _need(feature, model, name)
        for feature, name in features_of_model(model).items()
        if feature not in handled
    ]
    if needs:
        raise NoFormulaError("its formula needs " + " and ".join(dict.fromkeys(needs)))


def _need(feature: str, model: Model, name: str | None) -> str:
    if feature == "speeds" and model.servers == 1:
        return "a server of speed 1 (divide the service times by its speed)"
    if feature not in _NEEDS:
        return f"a model with no {feature}"
    return _NEEDS[feature].format(servers=model.servers, name=name)
