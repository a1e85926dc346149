"""The readers of every kind of log but CSV. Each is imported only for a file of its kind."""

import re

import attrs

from waitline import Table, hookimpl
from waitline_plugins.readers import clusters, events, web, wrappings

_JSON = re.compile(rb'\{|\[\s*[{\["]')


@hookimpl
def waitline_read(data: bytes, name: str, sheet: str | None) -> Table | None:
    start = data[:100_000].lstrip()
    if start.startswith(b"PK\x03\x04"):
        from waitline_plugins.readers.workbook import xlsx

        return xlsx(data, sheet)
    if start.startswith(b"PAR1"):
        from waitline_plugins.readers.structured import parquet

        return parquet(data)
    within = wrappings.unwrapped(data, start)
    if within:
        bare, note = within
        # The outermost list of Docker's JSON is that of its own records.
        is_declined = sheet == "." and start.startswith(b"{")
        table = None if is_declined else _in_text(bare, name, sheet)
        if table:
            messages, notes = [note, *table.messages], [note.text, *table.notes]
            return attrs.evolve(table, messages=messages, notes=notes)
    return _in_text(data, name, sheet)


def _in_text(data: bytes, name: str, sheet: str | None) -> Table | None:
    start = data[:100_000].lstrip()
    table = events.read(data, start) or web.read(data, start)
    table = table or clusters.read(data, start, name, sheet)
    if table is None and _JSON.match(start):
        from waitline_plugins.readers.structured import json_log

        return json_log(data, sheet)
    if table is None and web.has_envoy_json(start):
        from waitline_plugins.readers.structured import json_after_prefixes

        return json_after_prefixes(data, sheet)
    return table
