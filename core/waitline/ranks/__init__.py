"""How a rank becomes a scheduler and a prediction.

A discipline's `rank` is given `jobs`, whose age records what is done to it (`aging`). The record
becomes a `program`, and `shape` proves what it can of that. From there, `scheduling` picks one of
the `schedulers`, and `derived` predicts the waits by the analysis in `soap`.
"""
