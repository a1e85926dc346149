"""Text for a terminal or a spreadsheet, and commands that a user can paste into a shell.

Every command, or part of one, that waitline prints with a user's words in it is built here.
"""

import os
import re
import shlex
import sys
from collections.abc import Iterable, Sequence

from waitline.types import Options

# The control characters, but for the tabs and the ends of lines that a table's cell may hold.
STEERING = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]"
# A spreadsheet runs a cell that starts like this, unless it is only a number.
_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?[0-9]+\.?[0-9]*")
_PLAIN_ON_WINDOWS = re.compile(r"[\w./:=\\-]+")


def printable(text: str) -> str:
    """Returns `text` on one line, with whatever could steer a terminal or hide in it escaped."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def defused(text: str) -> str:
    """Returns `text` with only its control characters escaped, for a program to read."""
    return re.sub(STEERING, lambda match: printable(match[0]), text)


def quoted(word: str) -> str:
    """Returns `word` quoted for this system's shell. That of Windows takes no single quotes."""
    if sys.platform == "win32":
        plain = _PLAIN_ON_WINDOWS.fullmatch(word)
        return word if plain else '"' + printable(word).replace('"', '""') + '"'
    if word.isidentifier() and word.isprintable():
        return word
    if word.isprintable() and "'" in word and not re.search(r'["$`\\]|![^=]|!$', word):
        return f'"{word}"'
    if word.isprintable():
        return shlex.quote(word)
    # A line break in a column's name must reach the command, and must not be printed.
    return "$'" + "".join(map(_escaped, word)) + "'"


def _escaped(character: str) -> str:
    if character.isprintable() and character not in "\\'":
        return character
    return "".join(f"\\{byte:03o}" for byte in os.fsencode(character))


def joined(words: Iterable[str]) -> str:
    """Returns some words of a command, as they are typed."""
    return " ".join(map(quoted, words))


def command(name: str, sources: Sequence[str], words: Iterable[str] = ()) -> str:
    """Returns one of waitline's commands on these files, with its options in `words`."""
    return joined(["waitline", name, *map(_not_a_flag, sources), *words])


def _not_a_flag(source: str) -> str:
    return f"./{source}" if source.startswith("-") and source != "-" else source


def flag_of(name: str) -> str:
    """Returns the flag for the argument that has this name in Python."""
    return "--" + name.removeprefix("job_").replace("_", "-")


def words_for(options: Options) -> list[str]:
    """Returns the flags and values that give these arguments."""
    words = []
    for name, value in options.items():
        text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
        words += [flag_of(name)] if value is True else [flag_of(name), text]
    return words


def plugin_words(paths: Iterable[str]) -> list[str]:
    """Returns the flags that load these plugins."""
    return [word for path in paths for word in ("--plugin", path)]


def inert(text: str) -> str:
    """Returns `text` as a CSV cell that a spreadsheet will not run."""
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
