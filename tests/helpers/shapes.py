"""Writes known jobs in the many shapes that logs have."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile
import zoneinfo

import openpyxl

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

DAY_0 = datetime.datetime(2024, 5, 13)


def _at(form):
    return lambda seconds: f"{DAY_0 + datetime.timedelta(seconds=seconds):{form}}"


def _epoch(seconds):
    return DAY_0.replace(tzinfo=datetime.UTC).timestamp() + seconds


def _in_zone(form, zone="Europe/Berlin", start="2024-03-30T15:55Z"):
    """By default the clock changes a little after 9:00 on the jobs' own count."""
    first = datetime.datetime.fromisoformat(start)

    def written(seconds):
        time = (first + datetime.timedelta(seconds=seconds)).astimezone(zoneinfo.ZoneInfo(zone))
        return form.format(t=time, hour=(time.hour - 1) % 12 + 1, offset=time.isoformat()[-6:])

    return written


def _clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


# Each has a way to write an instant, and perhaps a further column for its day.
INSTANTS = {
    "seconds": (str, None),
    "iso": (_at("%Y-%m-%dT%H:%M:%S"), None),
    "offset": (_at("%Y-%m-%dT%H:%M:%S-05:00"), None),
    "european": (_at("%d.%m.%Y %H:%M:%S"), None),
    "american": (_at("%m/%d/%Y %I:%M:%S %p"), None),
    "date apart": (_at("%H:%M:%S"), _at("%Y-%m-%d")),
    "am and pm": (_at("%I:%M:%S %p"), _at("%d %b %Y")),
    "weekday": (_at("%H:%M:%S"), _at("%a")),
    "clock": (_at("%H:%M:%S"), None),
    "epoch": (lambda s: f"{_epoch(s):.0f}", None),
    "epoch ms": (lambda s: f"{1000 * _epoch(s):.0f}", None),
    "compact": (_at("%Y%m%d%H%M%S"), None),
    "compact ms": (_at("%Y%m%d%H%M%S000"), None),
    "basic iso": (_at("%Y%m%dT%H%M%SZ"), None),
    "go": (_in_zone("{t:%Y-%m-%d %H:%M:%S}.123456789 {t:%z %Z} m=+{t.second}.001"), None),
    "go log": (_at("%Y/%m/%d %H:%M:%S"), None),
    "unix date": (_in_zone("{t:%a %b} {t.day:2} {t:%H:%M:%S %Z %Y}"), None),
    "java": (_in_zone("{t:%a %b %d %H:%M:%S %Z %Y}", "America/Chicago", "2024-11-02T21:55Z"), None),
    "java zoned": (_in_zone("{t:%Y-%m-%dT%H:%M:%S}{offset}[Europe/Berlin]"), None),
    "java medium": (
        _in_zone("{t:%b} {t.day}, {t.year}, {hour}:{t:%M:%S}\u202f{t:%p}", "UTC"),
        None,
    ),
    "log4j": (_at("%Y-%m-%d %H:%M:%S,250"), None),
    "javascript": (_in_zone("{t:%a %b %d %Y %H:%M:%S GMT%z} (Central European Time)"), None),
    "http": (_at("%a, %d %b %Y %H:%M:%S GMT"), None),
    "syslog": (_in_zone("{t:%b} {t.day:2} {t:%H:%M:%S}", "UTC", "2023-12-31T00:00Z"), None),
    "leap day": (_in_zone("{t:%b} {t.day:2} {t:%H:%M:%S}", "UTC", "2024-02-29T00:00Z"), None),
    "dotnet": (_in_zone("{t.month}/{t.day}/{t.year} {hour}:{t:%M:%S %p} {offset}"), None),
    "round trip": (_in_zone("{t:%Y-%m-%dT%H:%M:%S}.1234567{offset}"), None),
    "dotnet json": (lambda s: f"/Date({1000 * _epoch(s):.0f}+0200)/", None),
    "ticks": (lambda s: str((int(_epoch(s)) + 62_135_596_800) * 10**7), None),
    "eve of 1970": (_in_zone("{t:%Y-%m-%d %H:%M:%S}", "UTC", "1969-12-31T00:00Z"), None),
    "1931": (_in_zone("{t:%d %b %Y %H:%M:%S}", "UTC", "1931-05-13T00:00Z"), None),
    "serial": (lambda s: f"{_epoch(s) / 86400 + 25569:.9f}", None),
}
# The ending of the column's name, and a way to write a length.
LENGTHS = {
    "plain": ("", str),
    "named": (" (s)", str),
    "clock": ("", _clock),
    "unit": ("", "{}s".format),
    "timespan": ("", lambda s: f"0.{_clock(s):0>8}.0000000"),
    "days": ("", lambda s: f"{s / 86400:.9f}"),
}
SERVICES = ("service", "span", "size in bytes", "both")
FEET = {
    "none": [],
    "sum": [("Total", sum)],
    "foreign sum": [("Yhteensä", sum)],
    "unlabelled": [("", sum)],
    "figures": [("Keskiarvo", lambda sizes: round(sum(sizes) / len(sizes))), ("Maksimi", max)],
}


def rows_of(jobs, instant, length, service, foot, backwards):
    """`jobs` has the arrival, the start and the service of each."""
    (time, day), (unit, span) = INSTANTS[instant], LENGTHS[length]
    rows = []
    for i, (arrival, start, size) in enumerate(jobs, 1):
        row = {"id": f"J{i}"} | ({"Day": day(arrival)} if day else {}) | {"Received": time(arrival)}
        if service != "service":
            row |= {"Start": time(start), "End": time(start + size)}
        if service == "size in bytes":
            row["size"] = str(10**7 + 7919 * i)
        elif service != "span":
            row[f"Duration{unit}"] = span(size)
        rows.append(row)
    rows = rows[::-1] if backwards else rows
    for label, figure in FEET[foot] if f"Duration{unit}" in rows[0] else ():
        value = span(figure([size for *_, size in jobs]))
        rows.append(dict.fromkeys(rows[0], "") | {"id": label, f"Duration{unit}": value})
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def _joined(mark, before="", after=""):
    def line(row):
        return mark.join(f'"{cell}"' if mark in cell else cell for cell in row) + "\n"

    return lambda rows: (before + "".join(map(line, rows)) + after).encode()


def _lined_up(rows):
    """Pads each cell with tabs, up to a stop that its whole column shares."""
    stops = [max(map(len, column)) // 8 + 1 for column in zip(*rows, strict=True)]
    lines = (
        "".join(
            cell + "\t" * (stop - len(cell) // 8) for cell, stop in zip(row, stops, strict=True)
        )
        for row in rows
    )
    return "".join(line.rstrip() + "\n" for line in lines).encode()


def _boxed(rows):
    lines = [f"| {' | '.join(row)} |\n" for row in rows]
    rule = "+-----" * len(rows[0]) + "+\n"
    return "".join(
        [rule, lines[0], rule, *lines[1:], rule, f"{len(rows) - 1} rows in set\n"]
    ).encode()


def _markdown(rows):
    rows = [[f"**{name}**" for name in rows[0]], ["---"] * len(rows[0]), *rows[1:]]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows).encode()


def _records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def _html(rows):
    cells = ("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table>{''.join(cells)}</table>".encode()


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


LAYOUTS = {
    "csv": _joined(","),
    "tabs": _joined("\t"),
    "semicolons": _joined(";", "Export of 13 May\n\n"),
    "fenced": _joined(",", "Here it is:\n```csv\n", "```\nThanks\n"),
    "boxed": _boxed,
    "markdown": _markdown,
    "padded markdown": lambda rows: _markdown(rows).replace(b" |", b" \t|"),
    "padded semicolons": _joined(";\t"),
    "lined up": _lined_up,
    "turned": lambda rows: _joined(",")(zip(*rows, strict=True)),
    "html": _html,
    "nested": lambda rows: json.dumps({"a": 1, "b": {"jobs": _records(rows)}}, indent=1).encode(),
    "lines": lambda rows: "".join(json.dumps(row) + "\n" for row in _records(rows)).encode(),
    "xlsx": workbook,
}


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return file.getvalue()


PACKINGS = {
    "none": bytes,
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "xz": lzma.compress,
    "bz2": bz2.compress,
    "zstd": zstd.compress,
    "zip": lambda data: zipped({"log": data, "__MACOSX/._log": b"\0"}),
    "tar.gz": lambda data: gzip.compress(tarred({"README": b"Ours", "a/log": data}), mtime=0),
}
