"""All the laws, and the check of one discipline against them."""

import warnings
from collections.abc import Iterable, Mapping
from types import MappingProxyType

from waitline import progress
from waitline.errors import InputError, WaitlineWarning, require_count, unknown
from waitline.laws import bounds, pairs, predictors, records, replays, station, traits
from waitline.laws.breach import BreachError, ExemptError
from waitline.laws.subject import Subject
from waitline.laws.verdict import Verdict
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import resolve

DEFAULT_EXAMPLES = 100

_LAWS = {
    law.name: law
    for law in (
        records.accounting,
        records.capacity,
        station.duty,
        station.limit,
        records.patience,
        records.little,
        pairs.seed,
        pairs.causality,
        pairs.compiled,
        station.neutrality,
        traits.work_conservation,
        traits.non_preemption,
        traits.blindness,
        traits.shift,
        traits.scale,
        traits.exemptions,
        station.reservation,
        bounds.kleinrock,
        bounds.srpt_bound,
        bounds.variance,
        predictors.kleinrock_predicted,
        predictors.abandonment,
        replays.agreement,
        replays.pseudo_conservation,
    )
}

LAWS: Mapping[str, str] = MappingProxyType({name: law.statement for name, law in _LAWS.items()})
"""The statement of each law, by name."""


def check(
    discipline: str | Discipline,
    laws: Iterable[str] | None = None,
    *,
    examples: int = DEFAULT_EXAMPLES,
    seed: int = 0,
) -> list[Verdict]:
    """Test `discipline` against each of `laws`, by default all, on `examples` traces a law."""
    names = list(LAWS) if laws is None else [laws] if isinstance(laws, str) else list(laws)
    for name in names:
        if name not in LAWS:
            raise InputError(unknown("law", name, LAWS))
    trial = Trial(discipline, examples, seed)
    verdicts = {name: trial.verdict(name) for name in names}
    # A law that was not asked for is reported if it broke, for it has kept others from applying.
    return [*(v for v in trial.broken() if v.law not in verdicts), *verdicts.values()]


def _quietly() -> warnings.catch_warnings:
    """A warning about an example that the user never wrote would only confuse."""
    return warnings.catch_warnings(action="ignore", category=WaitlineWarning)


class Trial:
    """One discipline's verdicts, each reached once, when it is first asked for."""

    def __init__(self, discipline: str | Discipline, examples: int, seed: int) -> None:
        examples, seed = require_count("examples", examples, 1), require_count("seed", seed, 0)
        resolve(discipline)  # a plugin that fails to load is still warned of
        with _quietly():
            self._subject = Subject(discipline, examples, seed)
        self._verdicts: dict[str, Verdict] = {}

    def verdict(self, name: str) -> Verdict:
        if name not in self._verdicts:
            self._verdicts[name] = self._judge(name)
        return self._verdicts[name]

    def broken(self) -> list[Verdict]:
        return [verdict for verdict in self._verdicts.values() if verdict.broken]

    def _judge(self, name: str) -> Verdict:
        law, label = _LAWS[name], self._subject.label
        try:
            for other in law.after:
                if self.verdict(other).broken:
                    raise ExemptError(f"{other} must be mended first")
            with _quietly(), progress.task(f"checking {name}"):
                law.test(self._subject)
        except ExemptError as reason:
            return Verdict(label, name, "does not apply", str(reason))
        except BreachError as breach:
            return Verdict(label, name, "broken", breach.what, breach)
        invented = [column for column, values in self._subject.columns.items() if not values]
        notes = [f"with made-up numbers for {', '.join(invented)}"] * bool(invented)
        if failing := sorted(self._subject.fails_with):
            notes.append(f"but it raises an error with {' and with '.join(failing)}")
        return Verdict(label, name, "held", "; ".join(notes) if name == "accounting" else "")
