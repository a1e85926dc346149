"""The finished work of a sweep, kept so that a kill loses none."""

import json
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from waitline.errors import InputError
from waitline.files.atomic import write_atomically
from waitline.types import Json

_HEADING = b'{"waitline sweep journal": 1}\n'


class Journal:
    """A line of JSON for each result, under a digest of all that decides it."""

    def __init__(self, path: Path | None) -> None:
        self.results: Json = {}
        self._path = path
        if path is None:
            return
        try:
            text = path.read_bytes() if path.exists() else b""
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        if not (text.startswith(_HEADING) or _HEADING.startswith(text)):
            raise InputError(f"{path} is not the journal of a sweep; choose another file")
        for line in text.splitlines()[1:]:
            try:
                self.results.update([json.loads(line)])
            except (ValueError, TypeError, RecursionError):
                continue  # a kill cut it short, so that point is done again
        if text and not text.endswith(b"\n"):
            self._append(_HEADING[len(text) :] or b"\n")

    def add(self, key: str, result: Any) -> None:
        line = _line(key, result)
        self.results[key] = json.loads(line)[1]
        self._append(line)

    def forget(self, keys: Collection[str]) -> None:
        """The file goes too, unless it has other results."""
        assert self._path
        if rest := [_line(key, result) for key, result in self.results.items() if key not in keys]:
            with write_atomically(self._path) as file:
                file.writelines([_HEADING, *rest])
        else:
            self._path.unlink(missing_ok=True)

    def _append(self, text: bytes) -> None:
        if self._path is None:
            return
        try:
            with self._path.open("ab") as file:
                file.write(text if file.tell() else _HEADING + text)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None


def _line(key: str, result: Any) -> bytes:
    return json.dumps([key, result]).encode() + b"\n"
