"""Asterisk's queue_log, which has no header, and as many fields as each event needs."""

from waitline import Table
from waitline.messages import Message

_FIELDS = ("time", "callid", "queue", "agent", "event", "data1", "data2", "data3", "data4", "data5")


def queue_log(data: bytes) -> Table:
    """Reads each line as an event. The columns are named as in Asterisk's own database table."""
    import polars as pl

    lines = pl.Series("text", [data.decode()]).str.split("\n").explode().str.strip_chars()
    rows = lines.to_frame().with_row_index("line", 1).filter(pl.col("text") != "")
    cells = rows["text"].str.splitn("|", len(_FIELDS)).struct.rename_fields(_FIELDS).struct.unnest()
    is_event = cells["event"].is_not_null()
    fault = "it is not time|callid|queue|agent|event; mend it"
    faults = [(number, fault) for number in rows["line"].filter(~is_event)]
    numbers, cells = rows["line"].filter(is_event), cells.filter(is_event)
    blanked = pl.col("callid", "queue", "agent").str.strip_chars().replace("NONE", None)
    said = Message("log-format", "note", "it is Asterisk's queue_log")
    return Table(
        cells.with_columns(blanked),
        line=lambda row: int(numbers[row]),
        faults=faults,
        messages=[said],
        in_seconds=True,
    )
