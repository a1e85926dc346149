"""The keys of a model's classes that a sweep may vary, such as `timeout` and `population`."""

import math

from waitline.errors import InputError
from waitline.model.job_class import RETURNING_KEYS, JobClass
from waitline.model.model import Model
from waitline.request.models import with_keys
from waitline.types import Options, Row

VARIED_KEYS = tuple(key for key in RETURNING_KEYS if key != "no_cancel")
DRAWN_LENGTHS = ("think", "backoff", "away")
"""The keys for which a number is the mean, if the class has a distribution already."""


def with_varied_keys(model: Model, settings: Row) -> Model:
    """Returns the model with these values for the keys of its classes."""
    if not settings:
        return model
    return with_keys(model, lambda job_class: _keys_for(job_class, settings))


def _keys_for(job_class: JobClass, settings: Row) -> Options:
    keys = dict(settings)
    for name in DRAWN_LENGTHS:
        law, mean = getattr(job_class, name), keys.get(name)
        if not (law and isinstance(mean, int | float) and 0 < mean < math.inf):
            continue
        if law.moment(1) == math.inf:
            raise InputError(f"cannot vary the mean of a {name} whose mean is infinite")
        if law.support()[0] < law.support()[1]:
            keys[name] = law.scaled(mean / law.moment(1))
    if keys.get("return_chance") == 0:
        keys["away"] = None
    return keys
