"""Is this waitline's own file of jobs, from a run whose clients gave up or tried again?"""

import polars as pl

from waitline.logs.draft import Draft

_OF_OUR_OWN = {"discipline", "arrival", "service", "wait", "sojourn", "outcome", "attempts"}


def attempts_in_waits(draft: Draft) -> bool:
    """Returns whether waits cover several attempts or end in a timeout, and notes that."""
    frame = draft.cells.frame
    if draft.roles.get("wait") != "wait" or not {*frame.columns} >= _OF_OUR_OWN:
        return False
    retried = int((draft.cells.values("attempts").floats > 1).sum())
    timed_out = int((frame["outcome"].cast(pl.String) == "timed-out").sum())
    if retried:
        draft.note(
            "waits-include-retries",
            f"{retried:,} job(s) made several attempts, so the logged waits include retries and "
            "backoff; each row is read as one job, with its first arrival",
        )
    elif timed_out:
        draft.note(
            "waits-cut-short",
            f"{timed_out:,} job(s) timed out, which ended their logged waits; each row is read "
            "as a job that needs its whole service",
        )
    return bool(retried or timed_out)
