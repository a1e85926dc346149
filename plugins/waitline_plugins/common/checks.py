"""Validators for options."""

from typing import Any

import attrs
import numpy as np


def positive(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
    if value is not None and not (np.asarray(value) > 0).all():
        raise ValueError(f"{field.name} must be above 0")


def non_negative(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
    if value is not None and not (np.asarray(value) >= 0).all():
        raise ValueError(f"{field.name} must be 0 or more")
