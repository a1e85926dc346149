"""All the laws, and the check of one discipline against them."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from types import MappingProxyType

import attrs

from waitline import progress
from waitline.errors import InputError, PluginError, require_count, unknown
from waitline.laws import (
    attempts,
    bounds,
    causality,
    floats,
    identities,
    intent,
    pairs,
    predictors,
    records,
    replays,
    station,
    traits,
)
from waitline.laws.breach import BreachError, ExemptError
from waitline.laws.memory import Memory
from waitline.laws.schedule import Case
from waitline.laws.subject import Subject
from waitline.laws.verdict import Verdict
from waitline.messages import gathered, muted
from waitline.model.model import Model
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import resolve
from waitline.request.models import model_from

DEFAULT_EXAMPLES = 100

_YIELDING = ("attempts", "timeout", "population")  # names that a plugin's invariant may have too

_LAWS = {
    law.name: law
    for law in (
        records.accounting,
        records.capacity,
        station.duty,
        station.limit,
        records.patience,
        records.little,
        attempts.attempts,
        attempts.timeout,
        attempts.population,
        pairs.seed,
        causality.causality,
        floats.compiled,
        floats.rounding,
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
        predictors.achievable,
        predictors.abandonment,
        identities.coherence,
        identities.symmetry,
        identities.derived,
        replays.agreement,
        replays.pseudo_conservation,
        intent.same_as,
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
    same_as: str | Discipline | None = None,
    model: Model | str | os.PathLike[str] | None = None,
) -> list[Verdict]:
    """Test `discipline` against each of `laws`, on `examples` small traces and some large ones.

    By default the laws are all of LAWS, and then its own invariants. `same_as` is a rule that it
    should equal job by job, and `model` is added to those that are tried.
    """
    with gathered() as said:
        verdicts = _verdicts(Trial(discipline, examples, seed, same_as, model), laws, bool(same_as))
    return [attrs.evolve(verdict, messages=tuple(said)) for verdict in verdicts]


def _verdicts(trial: "Trial", laws: Iterable[str] | None, has_a_twin: bool) -> list[Verdict]:
    if isinstance(laws, str):
        laws = [laws]
    names = list(trial.laws if laws is None else laws)
    for name in names:
        if name not in trial.laws:
            raise InputError(unknown("law", name, trial.laws))
    if has_a_twin:
        names.append("same-as")
    verdicts = {name: trial.verdict(name) for name in names}
    # A law that was not asked for is reported if it broke, for it has kept others from applying.
    found = [*(v for v in trial.broken() if v.law not in verdicts), *verdicts.values()]
    unreached = trial.unreached()
    return [attrs.evolve(verdict, unreached=unreached) for verdict in found]


class Trial:
    """One discipline's verdicts, each reached once, when it is first asked for."""

    def __init__(
        self,
        discipline: str | Discipline,
        examples: int,
        seed: int,
        same_as: str | Discipline | None = None,
        model: Model | str | os.PathLike[str] | None = None,
    ) -> None:
        examples, seed = require_count("examples", examples, 1), require_count("seed", seed, 0)
        rule, other = resolve(discipline), None if same_as is None else resolve(same_as)
        model = None if model is None else model_from(model, {}, [])
        self.laws = dict(_LAWS)
        for invariant in intent.invariants(rule.discipline):
            if invariant.name in _YIELDING:
                self.laws[f"{invariant.name}-law"] = self.laws.pop(invariant.name)
            if self.laws.setdefault(invariant.name, invariant) is not invariant:
                raise PluginError(
                    f"{rule.label} has an invariant named as the law {invariant.name}; rename it"
                )
        self._memory = Memory(getattr(rule.discipline, "name", type(rule.discipline).__name__))
        stored = self._memory.recall()
        # A warning about an example that the user never wrote would only confuse.
        with muted():
            self.subject = Subject(rule, examples, seed, other, model)
            for case in self.subject.sampled[:1]:
                with contextlib.suppress(PluginError):  # for the laws to report
                    # An error says why it cannot take the model.
                    (self.subject.returning if case.returns else self.subject.replay)(case)
        self.subject.remembered += [case for case in stored if isinstance(case, Case)]
        self.subject.models += [model for model in stored if isinstance(model, Model)]
        self._verdicts: dict[str, Verdict] = {}

    def unreached(self) -> Mapping[str, tuple[int, ...]] | None:
        """Returns the plugin's lines that no example ran, or None until every law has passed."""
        done = len(self._verdicts) == len(self.laws) and not self.broken()
        return self.subject.reach.unreached() if done else None

    def verdict(self, name: str) -> Verdict:
        if name not in self._verdicts:
            self._verdicts[name] = self._judge(name)
        return self._verdicts[name]

    def broken(self) -> list[Verdict]:
        return [verdict for verdict in self._verdicts.values() if verdict.broken]

    def _judge(self, name: str) -> Verdict:
        law, subject = self.laws[name], self.subject
        try:
            for other in law.after:
                if self.verdict(other).broken:
                    raise ExemptError(f"{other} must be mended first")
            with muted(), progress.task(f"checking {name}"):
                note = law.test(subject)
        except ExemptError as reason:
            return Verdict(subject.label, name, "does not apply", str(reason))
        except BreachError as breach:
            breach.statement = law.statement
            example = breach.example or breach.model
            if example:
                self._memory.keep(example)
            return Verdict(subject.label, name, "broken", breach.what, breach)
        return Verdict(subject.label, name, "held", note or "")
