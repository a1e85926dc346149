"""Every registered discipline, with each value of each option that lists its values."""

import pytest

import waitline
from waitline import laws
from waitline.specs import options_of

# One for each scheduler that only an expression reaches.
EXPRESSIONS = ["rank:by=remaining*weight", "rank:by=min(age*class,4)", "rank:by=age^2/class"]


def specs():
    for name, cls in sorted(waitline.disciplines().items()):
        options = options_of(cls).values()
        if not any(option.required for option in options):
            yield name
            for option in options:
                others = [choice for choice in option.choices if choice != option.default_text]
                yield from (f"{name}:{option.name}={choice}" for choice in others)


@pytest.mark.parametrize("spec", [*specs(), *EXPRESSIONS])
def test_no_law_is_broken(spec):
    verdicts = laws.check(spec, examples=20)
    assert [verdict for verdict in verdicts if verdict.broken] == []
    held = {verdict.law for verdict in verdicts if verdict.status == "held"}
    assert held >= {"accounting", "little", "srpt-bound", "compiled"}
