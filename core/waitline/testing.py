"""The laws as tests, for a plugin's own suite. This module is also a pytest plugin.

pytest imports it into every suite on the machine, so it imports nothing more until it is used.
"""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pytest

    from waitline.plugin.discipline import Discipline

__all__ = ["assert_laws", "law_tests"]


def assert_laws(discipline: "str | Discipline", *, examples: int = 100, seed: int = 0) -> None:
    """Raise AssertionError, with the evidence, if `discipline` breaks any law."""
    from waitline.laws import check
    from waitline.reports.verdicts import evidence

    verdicts = check(discipline, examples=examples, seed=seed)
    if reports := [evidence(verdict) for verdict in verdicts if verdict.broken]:
        raise AssertionError("\n\n\n".join(reports))


def law_tests(
    *disciplines: "str | Discipline", examples: int = 100, seed: int = 0
) -> Callable[..., None]:
    """A pytest test with a case for each discipline and law: `test_laws = law_tests("my-rule")`.

    A law that does not apply is skipped, with the reason.
    """
    import pytest

    from waitline.laws.suite import LAWS, Trial
    from waitline.plugin.registry import resolve
    from waitline.reports.verdicts import evidence

    if not disciplines:
        raise TypeError('name a discipline, as in law_tests("my-rule")')
    labels = [d if isinstance(d, str) else resolve(d).label for d in disciplines]

    @functools.cache  # laws build on each other's verdicts
    def trial(index: int, examples: int, seed: int) -> Trial:
        return Trial(disciplines[index], examples, seed)

    @pytest.mark.parametrize("law", LAWS)
    @pytest.mark.parametrize("index", range(len(labels)), ids=labels)
    def test(index: int, law: str, pytestconfig: pytest.Config) -> None:
        def setting(name: str, default: int) -> Any:
            given = pytestconfig.getoption(f"waitline_{name}", None)
            return default if given is None else given

        verdict = trial(index, setting("examples", examples), setting("seed", seed)).verdict(law)
        if verdict.broken:
            pytest.fail(evidence(verdict), pytrace=False)
        if verdict.status != "held":
            pytest.skip(f"{law} does not apply: {verdict.reason}")

    return test


def pytest_addoption(parser: "pytest.Parser") -> None:
    group = parser.getgroup("waitline")
    group.addoption("--waitline-examples", type=int, metavar="N", help="Examples for each law.")
    group.addoption("--waitline-seed", type=int, metavar="S", help="Seed for the laws' examples.")
