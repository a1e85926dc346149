"""Keeps each example that has broken a law, so that later checks try it first."""

import contextlib
import hashlib
import json
import os
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import attrs

from waitline.errors import InputError
from waitline.files.atomic import write_atomically
from waitline.files.model_file import read_model, text_of
from waitline.files.sources import cache_folder
from waitline.laws.editable_case import LATER, LENGTHS, EditableCase
from waitline.laws.schedule import Case, options_of
from waitline.messages import warn
from waitline.model.clients import CLIENT_KEYS, clients_in
from waitline.model.model import Model
from waitline.model.station_setup import StationSetup
from waitline.results.results import plain

VARIABLE = "WAITLINE_COUNTEREXAMPLES"
_FORMAT, _WITH_RETURNS = 1, 2


class Memory:
    """A folder for each name of a discipline, with a file for each example."""

    def __init__(self, name: str) -> None:
        self._folder = None
        with contextlib.suppress(RuntimeError):  # there is no home
            root = os.environ.get(VARIABLE, None)
            root = str(cache_folder() / "counterexamples") if root is None else root
            self._folder = Path(root, re.sub(r"[^\w-]", "_", name)) if root else None

    def recall(self) -> list[Case | Model]:
        examples: list[Case | Model] = []
        files = self._folder.glob("*.*") if self._folder else ()
        for path in sorted(file for file in files if file.suffix in (".json", ".toml")):
            try:
                is_model = path.suffix == ".toml"
                examples.append(read_model(path) if is_model else _case(path.read_text("utf-8")))
            except (OSError, ValueError, LookupError, TypeError, ArithmeticError) as error:
                message = f"the stored example {path} is left out ({error}); mend it or delete it"
                warn("stored-example", message)
        return examples

    def keep(self, example: Case | Model) -> None:
        if not self._folder:
            return
        try:
            text = (
                text_of(example) if isinstance(example, Model) else _text(EditableCase.of(example))
            )
            suffix = ".toml" if isinstance(example, Model) else ".json"
            name = hashlib.sha256(text.encode()).hexdigest()[:16] + suffix
            with write_atomically(self._folder / name, folders=True) as file:
                file.write(text.encode())
        except (OSError, InputError, TypeError) as error:
            message = f"the failing example is not stored ({error}); {VARIABLE} names the folder"
            warn("stored-example", message)


def _text(example: EditableCase) -> str:
    fields = attrs.asdict(example, recurse=False) | {"setup": options_of(example.setup)}
    if not example.populations:
        del fields["populations"]
    version = _WITH_RETURNS if example.case().returns else _FORMAT
    return json.dumps(plain({"format": version, **fields})) + "\n"


def _case(text: str) -> Case:
    def value(key: str, given: Any) -> Any:
        if key == LATER:
            return tuple(map(Fraction, given))
        if key not in LENGTHS:
            return given
        return float(given) if given == "inf" else Fraction(given)

    fields = dict(json.loads(text))
    if fields["format"] not in (_FORMAT, _WITH_RETURNS):
        raise ValueError(f"its format is {fields['format']!r}; a later version may have written it")
    jobs = [{key: value(key, given) for key, given in dict(job).items()} for job in fields["jobs"]]
    classes, options = tuple(map(str, fields["classes"])), dict(fields["setup"])
    station = {name: given for name, given in options.items() if name not in CLIENT_KEYS}
    setup = StationSetup(**station, clients=clients_in(options))
    if not all(job["class"] in range(len(classes)) for job in jobs):
        raise ValueError("a job's class is not among the classes")
    populations = {name: int(n) for name, n in dict(fields.get("populations", {})).items()}
    seed, variant = int(fields["seed"]), int(fields["variant"])
    return EditableCase(jobs, classes, setup, seed, variant, populations).case()
