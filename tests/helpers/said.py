"""Finds a message by its code, so that no test depends on its wording."""

import contextlib
import re

import pytest

from waitline import WaitlineWarning
from waitline.messages import texts


def codes(result):
    """The codes of the messages of a trace, a result, a fit or a design."""
    return [message.code for message in result.messages]


def said(result, code, *facts, level=None):
    """Whether it has a message with this code, whose text names each of these facts."""
    return any(
        message.code == code
        and level in (None, message.level)
        and all(str(fact) in message.text for fact in facts)
        for message in result.messages
    )


@contextlib.contextmanager
def warns(code, *facts):
    """The block must raise a warning that has this code, and whose text names these facts."""
    with pytest.warns(WaitlineWarning) as caught:
        yield caught
    raised = [(getattr(each.message, "code", None), str(each.message)) for each in caught]
    texts = [text for found, text in raised if found == code]
    assert any(all(str(fact) in text for fact in facts) for text in texts), raised


def cured(read, content, trace, code="column-unused", **given):
    """The trace that the warning's first options give, which must leave no warning."""
    text = next(message.text for message in trace.messages if message.code == code)
    first = re.split(r",? or (?=else|with|\w+=)", text)[0]
    found = re.findall(r"""(\w+)=(?:'([^']*)'|"([^"]*)")""", first)
    again = read(content, **given | {name: single or double for name, single, double in found})
    assert texts(again.messages, "warning") == ()
    return again
