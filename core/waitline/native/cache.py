"""Keeps a damaged build from being loaded, which could crash the process."""

import contextlib
import hashlib
from pathlib import Path


class Entry:
    """numba's files for one build, and a digest of them that is written once they are whole."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._seal = folder / f"{name}.sha256"

    def is_sound(self) -> bool:
        try:
            return not self._files() or self._seal.read_bytes() == self._digest()
        except OSError:
            return False

    def discard(self) -> None:
        for file in self._files():
            file.unlink(missing_ok=True)

    def seal(self) -> None:
        with contextlib.suppress(OSError):  # it is then built again next time
            self._seal.write_bytes(self._digest())

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"*{self._name}*.nb[ci]"))

    def _digest(self) -> bytes:
        return hashlib.sha256(b"".join(file.read_bytes() for file in self._files())).digest()
