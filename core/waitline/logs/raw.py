"""From the bytes of a file to text in UTF-8, within limits."""

import codecs
import re

from waitline.errors import InputError
from waitline.logs.errors import PlacedError, as_given
from waitline.messages import Message, advice

MOST_BYTES = 4 * 10**9
MOST_RATIO = 500  # of unpacked to packed, beyond FREE_BYTES
FREE_BYTES = 10**8
LONGEST_LINE = 2**20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def require_size(size: int, packed: int) -> None:
    if size > min(MOST_BYTES, max(FREE_BYTES, MOST_RATIO * packed)):
        limit = f"{MOST_BYTES // 10**9} GB" if size > MOST_BYTES else f"{MOST_RATIO} times its size"
        raise InputError(f"it holds over {limit}, which is the limit; unpack it, or cut it down")


def in_utf8(data: bytes, encoding: str | None) -> tuple[bytes | None, list[Message]]:
    """Returns the text with no byte-order mark, or None if it is no text; and any guess made."""
    notes: list[Message] = []
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = (data[start:2000:2].count(0) for start in (0, 1))
    if not (encoding or marked) and max(even, odd) > 0.3 * len(data[:2000]) and even != odd:
        marked = "utf-16-be" if even > odd else "utf-16-le"
    if data.startswith((b"PK\3\4", b"PAR1")) or (0 in data[:4096] and not (encoding or marked)):
        return None, []
    if not (encoding or marked or data.isascii()):
        try:
            data.decode()
        except UnicodeDecodeError:
            data = data.decode("cp1252", "backslashreplace").encode()
            said = f"it is not UTF-8, so it is read as cp1252; {advice('encoding')} names another"
            notes.append(Message("encoding", "note", said))
    encoding = encoding or marked
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise InputError(
                f"{as_given('encoding', encoding)} is not known; try cp1252 or gbk"
            ) from None
        except UnicodeError:
            raise InputError(
                f"it is not text in {encoding}; name its own with {advice('encoding')}"
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data[: 1 << 16] and b"\n" not in data[: 1 << 16]:
        data = data.replace(b"\r", b"\n")
    if re.match(rb'\s*(\[\s*)*\{\s*"', data):  # an API sends all its JSON on one line
        return data, notes
    half = LONGEST_LINE // 2
    for start in range(0, len(data) - half, half):
        if data.find(b"\n", start, start + half) < 0:
            begins, ends = data.rfind(b"\n", 0, start), data.find(b"\n", start)
            if (ends if ends > 0 else len(data)) - begins > LONGEST_LINE:
                line = data.count(b"\n", 0, start) + 1
                raise PlacedError(f"line {line} is over the limit of 1 MB; give each job a line")
    return data, notes
