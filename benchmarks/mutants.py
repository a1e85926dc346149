"""Plants mechanical faults in the built-in disciplines, and counts how many `check` catches."""

import argparse
import contextlib
import importlib
import multiprocessing
import os
import random
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from types import FrameType
from typing import Any

import waitline
import waitline_plugins
from behaviour import behaviour, difference
from mutation import Mutant, applied, mutants
from timing import heading, judged, row
from waitline import specs
from waitline.laws.suite import LAWS, Trial
from waitline.plugin.registry import resolve

ROOT = Path(waitline_plugins.__file__).parent
TARGET = 0.95
_SECONDS = 240  # after which a check that has not ended counts as having missed the fault
_TRIED = 4  # specs that run the changed line


def every_spec() -> Iterator[str]:
    for name, cls in sorted(waitline.disciplines().items()):
        options = specs.options_of(cls).values()
        yield from (f"{name}:{example}" for example in cls.examples)
        if not any(option.required for option in options):
            yield name
            for option in options:
                for choice in sorted(set(option.choices) - {option.default_text}):
                    with contextlib.suppress(waitline.InputError):
                        yield resolve(f"{name}:{option.name}={choice}").label


def watched(spec: str) -> tuple[list[Any], set[tuple[str, int]]]:
    """Its behaviour, and the lines of the plugins that it took."""
    lines, root = set(), str(ROOT)

    def note(frame: FrameType, event: str, _: object) -> Any:
        if frame.f_code.co_filename.startswith(root):
            lines.add((frame.f_code.co_filename, frame.f_lineno))
            return note
        return None

    rule = resolve(spec).discipline
    sys.settrace(note)
    try:
        return list(behaviour(rule)), lines
    finally:
        sys.settrace(None)


def planted(folder: Path, file: Path, source: str, spec: str) -> waitline.Discipline:
    """The discipline from a copy of the plugins, in which `file` has this `source`."""
    if str(folder) not in sys.path:
        for path in ROOT.rglob("*.py"):
            copy = folder / "mutated" / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            text = source if path == file else path.read_text("utf-8")
            copy.write_text(text.replace("waitline_plugins", "mutated"), "utf-8")
        sys.path.append(str(folder))
    cls = type(resolve(spec).discipline)
    module = importlib.import_module(cls.__module__.replace("waitline_plugins", "mutated"))
    return specs.build(spec, "discipline", {cls.name: getattr(module, cls.__name__)})  # type: ignore[no-any-return]


def first_broken(rule: waitline.Discipline, same_as: str | None) -> str:
    try:
        trial = Trial(rule, 100, 0, same_as)
        trial.subject.shrinks = False
        for law in ["same-as"] if same_as else LAWS:
            trial.verdict(law)
            if broken := trial.broken():
                return broken[0].law
    except waitline.WaitlineError:
        return "an error"
    return ""


def judge(
    pipe: Connection, folder: Path, file: Path, source: str, usual: dict[str, Any], alone: bool
) -> None:
    """Sends each finding as it is made, since a mutant may crash or hang its process."""
    for spec in usual:
        pipe.send({"spec": spec, "differs": "answers"})
        try:
            rule = planted(folder, file, source, spec)
        except Exception:
            pipe.send({"alone": "an error", "same-as": "an error"})
            return
        differs = difference(usual[spec], behaviour(rule))
        pipe.send({"differs": differs} | ({"withholds": True} if differs == "refusals" else {}))
        if differs == "answers":
            caught = first_broken(rule, None) if alone else ""
            pipe.send({"alone": caught})
            caught = caught or first_broken(rule, spec)
            pipe.send({"same-as": caught or ("" if alone else first_broken(rule, None))})
            return


def findings(file: Path, source: str, usual: dict[str, Any], alone: bool) -> dict[str, Any]:
    found: dict[str, Any] = {}
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(False)
    with tempfile.TemporaryDirectory() as folder:
        child = context.Process(
            target=judge, args=(theirs, Path(folder), file, source, usual, alone)
        )
        child.start()
        theirs.close()
        child.join(_SECONDS)
        child.kill()
    with contextlib.suppress(EOFError):
        while True:
            found |= ours.recv()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mutants", type=int, default=300, help="how many that differ to check")
    parser.add_argument("--alone", type=int, default=100, help="of those, with the laws alone")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    os.environ["WAITLINE_COUNTEREXAMPLES"] = ""  # no check may learn from another
    warnings.simplefilter("ignore")
    usual = {spec: watched(spec) for spec in every_spec()}
    waitline.laws.check("sjf", examples=100)  # so that each child finds the imports done
    taken = set().union(*(lines for _, lines in usual.values()))
    pool: list[tuple[Path, Mutant]] = [
        (file, mutant)
        for file in sorted(ROOT.rglob("*.py"))
        for mutant in mutants(file.read_text("utf-8"))
        if (str(file), mutant.line) in taken
    ]
    dice, counts = random.Random(given.seed), Counter[tuple[str, str]]()
    for file, mutant in dice.sample(pool, len(pool)):
        if counts["all", "differ"] == given.mutants:
            break
        source, change = applied(file.read_text("utf-8"), mutant)
        running = [spec for spec, (_, lines) in usual.items() if (str(file), mutant.line) in lines]
        tried = {spec: usual[spec][0] for spec in dice.sample(running, min(len(running), _TRIED))}
        alone = counts["all", "differ"] < given.alone
        found = findings(file, source, tried, alone)
        marks = ["withhold" if found.get("withholds") else "same"]
        if found["differs"] == "answers":
            marks = ["differ", *["tried alone"] * alone]
            marks += [k for k in ("alone", "same-as") if found.get(k) and (alone or k != "alone")]
        counts.update((kind, mark) for kind in ("all", mutant.kind) for mark in marks)
        place = f"{file.relative_to(ROOT)}:{mutant.line}"
        survived = "SURVIVED " * (marks[0] == "differ" and "same-as" not in marks)
        print(f"{survived}{place}: {change[:150]!r} {found}", file=sys.stderr, flush=True)
    report(counts, len(pool))


def report(counts: Counter[tuple[str, str]], possible: int) -> None:
    def share(kind: str, caught: str, tried: str) -> str:
        part, whole = counts[kind, caught], counts[kind, tried]
        return f"{part} of {whole}, {part / (whole or 1):.0%}"

    print(f"Drawn from {possible:,} mutants.\n")
    heading(
        "change", "behave the same", "only refuse more", "caught by the laws", "with `--same-as`"
    )
    for kind in sorted({kind for kind, _ in counts}, key=lambda kind: (kind == "all", kind)):
        held = share(kind, "same-as", "differ")
        met = kind != "all" or counts[kind, "same-as"] >= TARGET * counts[kind, "differ"]
        alone = share(kind, "alone", "tried alone")
        row(kind, counts[kind, "same"], counts[kind, "withhold"], alone, judged(held, met))


if __name__ == "__main__":
    main()
