"""The fields of sacct that are not the plain numbers they stand for."""

import polars as pl

from waitline.messages import Message
from waitline_plugins.readers.clusters import accounts

LIMIT = "Timelimit_s"
COUNTS = ("AllocCPUS", "NCPUS", "ReqCPUS", "NNodes", "AllocNodes", "ReqNodes", "NTasks")

_COUNT = r"\d+(?:\.\d+)?[KM]?"
_NO_LIMIT = r"^(UNLIMITED|Partition|INVALID|$)"  # a narrow column has Partition+
_IN_JSON = ("time.limit", "time.limit.number")


def with_counts(frame: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, str]]:
    """Returns the frame with its counts in full, and the stand-in for each list of resources."""
    for name in (name for name in COUNTS if name in frame):
        is_short = pl.col(name).str.contains(r"^[\d.]+[KM]$")
        in_full = pl.when(is_short).then(_count(pl.col(name)).cast(pl.String))
        frame = frame.with_columns(in_full.otherwise(name).alias(name))
    lists = [name for name in ("AllocTRES", "ReqTRES") if name in frame]
    for name in lists:
        counts = {
            "cpu": _resource(name, "cpu"),
            "gpu": _gpus(name),
            "node": _resource(name, "node"),
        }
        frame = frame.with_columns(count.alias(f"{name}_{kind}") for kind, count in counts.items())
    return frame, {name: f"{name}_cpu" for name in lists}


def _count(text: pl.Expr) -> pl.Expr:
    """Reads a count, which sacct may shorten as in 1.5K."""
    scale = text.str.slice(-1).replace_strict({"K": 2**10, "M": 2**20}, default=1)
    count = text.str.strip_chars_end("KM").cast(pl.Float64, strict=False) * scale
    return count.round().cast(pl.Int64, strict=False)


def _resource(name: str, kind: str) -> pl.Expr:
    """Returns a count in a list such as cpu=4,mem=8G, unless a narrow column cuts it short."""
    return _count(pl.col(name).str.extract(rf"(?:^|,){kind}=({_COUNT})(?:,|$)"))


def _gpus(name: str) -> pl.Expr:
    """Returns the count of all GPUs, or else the sum over their models, as in gres/gpu:a100=2."""
    models = pl.col(name).str.extract_all(r"gres/gpu:[^=,]+=\d+")
    counts = models.list.eval(pl.element().str.extract(r"=(\d+)").cast(pl.Int64, strict=False))
    is_whole = (pl.col(name) != "") & ~pl.col(name).str.ends_with("+")
    return pl.coalesce(_resource(name, "gres/gpu"), pl.when(is_whole).then(counts.list.sum()))


def with_limits(frame: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, str], list[Message]]:
    """Returns the frame with its limits in seconds, what those stand in for, and any note."""
    name = next((name for name in ("TimelimitRaw", "Timelimit") if name in frame), None)
    if not name:
        return frame, {}, []
    limit = accounts.seconds_of(pl.col(name)) * (60 if name == "TimelimitRaw" else 1)
    queue = "Partition" if "Partition" in frame else None
    is_open = pl.col(name).str.contains(_NO_LIMIT)
    limits, notes = accounts.estimates(frame, limit, _run(frame), queue, is_open)
    replaced = ["TimelimitRaw", *_IN_JSON, *(["Timelimit"] if notes else [])]
    stand_ins = {name: LIMIT for name in replaced if name in frame}
    return frame.with_columns(limits.cast(pl.Int64, strict=False).alias(LIMIT)), stand_ins, notes


def _run(frame: pl.DataFrame) -> pl.Expr:
    """Returns each job's run time in seconds, as far as the fields show it."""
    for name in ("ElapsedRaw", "Elapsed"):
        if name in frame:
            return accounts.seconds_of(pl.col(name))
    if not {"Start", "End"} <= {*frame.columns}:
        return pl.lit(None, pl.Float64)

    def instant(name: str) -> pl.Expr:
        date = pl.col(name).str.to_datetime("%Y-%m-%dT%H:%M:%S", strict=False)
        return pl.coalesce(date.dt.epoch("s"), accounts.number(name))

    return instant("End") - instant("Start")
