"""Every registered discipline, with its examples and with each listed value of each option."""

import contextlib
import itertools

import pytest

import waitline
from waitline import laws
from waitline.plugin.registry import resolve
from waitline.specs import options_of

# One for each scheduler that only an expression reaches.
EXPRESSIONS = ["rank:by=remaining*weight", "rank:by=min(age*class,4)", "rank:by=age^2/class"]
EXPRESSIONS += ["rank:by=class-floor(waited/2):preempt=no", "rank:by=class-waited:quantum=1"]
LONG_TO_COMPILE = {"codel", "dispatch", "drr", "feedback", "lottery", "lps", "nudge", "vacations"}
LONG_TO_COMPILE |= {"wfq", "dps", "mlfq"}
LIKE_ANOTHER = {"serpt", "psjf", "lrpt", "ljf", "cmu", "sept", "spjf", "sprpt", "boost", "prp"}
LIKE_ANOTHER |= {"bribe", "split", "stages", "hold-out", "lcfs-pr", "edf", "rate-monotonic"}


def specs():
    for name, cls in sorted(waitline.disciplines().items()):
        options = options_of(cls).values()
        yield from (f"{name}:{example}" for example in cls.examples)
        if not any(option.required for option in options):
            yield name
            for option in options:
                for choice in set(option.choices) - {option.default_text}:
                    with contextlib.suppress(waitline.InputError):  # it needs another option
                        yield resolve(f"{name}:{option.name}={choice}")[0]


def cases():
    """`make test` has time for one spec of each kind of discipline, but not to compile them all."""
    for name, own in itertools.groupby(sorted(specs()), key=lambda spec: spec.partition(":")[0]):
        first, *others = own
        yield pytest.param(
            first, marks=[pytest.mark.slow] * (name in LONG_TO_COMPILE | LIKE_ANOTHER)
        )
        yield from (pytest.param(spec, marks=pytest.mark.slow) for spec in others)
    yield from (pytest.param(spec, marks=pytest.mark.slow) for spec in EXPRESSIONS)


@pytest.mark.searches
@pytest.mark.parametrize("spec", list(cases()))
def test_no_law_is_broken(spec, pytestconfig, full_length):
    examples = pytestconfig.getoption("waitline_examples") or (100 if full_length else 4)
    verdicts = laws.check(
        spec, examples=examples, seed=pytestconfig.getoption("waitline_seed") or 0
    )
    assert [verdict for verdict in verdicts if verdict.broken] == []
    held = {verdict.law for verdict in verdicts if verdict.status == "held"}
    assert held >= {"accounting", "little", "srpt-bound", "compiled", "duty", "neutrality"}
    assert held >= {"attempts", "timeout", "population"}
    assert "raises an error" not in verdicts[0].reason
