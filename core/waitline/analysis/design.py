"""Asks a design question."""

from typing import Any

import numpy as np

from waitline import specs
from waitline.data.model import Model
from waitline.data.trace import Trace
from waitline.errors import InputError, PluginError, unknown
from waitline.files.model_file import model_from_name
from waitline.plugin.blame import blaming
from waitline.plugin.question import Design
from waitline.plugin.registry import questions


def design(question: str, model: Model | Trace, /, **options: Any) -> Design:
    """The answer to one of `questions()`, whose options are those of `waitline design`."""
    known = questions()
    if question not in known:
        raise InputError(unknown("question", str(question), known))
    kind = known[question]
    station = {}
    if kind.takes_traces and isinstance(model, Trace):
        station = {name: options.pop(name) for name in kind.station if name in options}
    else:
        model = model_from_name(model)
    with blaming(question, kind="design"):
        taken = specs.options_of(kind)
        for name in options.keys() - taken.keys():
            raise InputError(unknown("option", name, taken))
        given = {n: _checked(taken[n], value) for n, value in options.items() if value is not None}
        if missing := [n for n, option in taken.items() if option.required and n not in given]:
            raise InputError(f"give {' and '.join(missing)}")
        try:
            asked = kind(**given)
        except ValueError as error:
            raise InputError(str(error)) from None
        answer = asked.answer(model, **station)
        if not isinstance(answer, Design):
            raise PluginError(f"returned {answer!r}, not a Design")
    return answer


def _checked(option: specs.Option, value: Any) -> Any:
    """Values go by way of their text, so that Python and the command line take the same."""
    if option.kind == tuple[str, ...]:
        return tuple(np.atleast_1d(np.array(value, dtype=object)))
    items = value if isinstance(value, list | tuple | np.ndarray) else [value]
    return option.parse(",".join("?" if item is None else str(item) for item in items))
