"""From a log, as people save one, to a trace. polars is imported only when it is needed."""
