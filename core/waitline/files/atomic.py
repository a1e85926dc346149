"""Writes a file whole or not at all."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from waitline.errors import InputError

drafts: set[Path] = set()
"""The files that are being written, for whoever must stop the process in a hurry."""


@contextlib.contextmanager
def write_atomically(path: Path, folders: bool = False) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only if the block ends without error."""
    try:
        if folders:
            path.parent.mkdir(parents=True, exist_ok=True)
        if _is_standard_output(path):  # even if that is a file, it is open and must stay so
            yield sys.stdout.buffer
            return
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            with path.open("wb") as file:
                yield file
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.part")
        try:
            drafts.add(draft)
            with draft.open("wb") as file:
                yield file
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
            drafts.discard(draft)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def require_apart(outputs: Mapping[str, Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse an output, given by its flag, that would replace an input or another output."""
    taken = {_identity(given): "an input" for given in inputs if given}
    for flag, path in outputs.items():
        if path and (path.is_file() or not path.exists()):
            if role := taken.get(identity := _identity(path.absolute())):
                raise InputError(f"{flag} {path} is also {role}; choose another file")
            taken[identity] = f"the file for {flag}"


def _identity(given: str | Path) -> object:
    try:
        status = os.fstat(sys.stdin.fileno()) if given == "-" else Path(given).stat()
    except (OSError, ValueError):
        return os.path.realpath(given)
    return status.st_dev, status.st_ino


def _is_standard_output(path: Path) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    except OSError:
        return False
