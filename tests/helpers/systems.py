"""The simulated systems of the benchmarks, whose truth is known, and their logs as traces."""

import functools
import sys

import polars as pl

from pages import ROOT
from waitline import read_trace

sys.path.append(str(ROOT / "benchmarks"))

from truth.call_centre import CallCentre
from truth.cluster import Cluster
from truth.common import Change
from truth.web_service import WebService

__all__ = ["CallCentre", "Change", "Cluster", "WebService", "calls_of", "jobs_of"]


@functools.cache
def calls_of(centre, seed=1):
    log = pl.DataFrame(centre.log(seed)).with_columns(pl.col("arrival").str.to_datetime())
    return read_trace(log, service="talk", hung_up="outcome = 'HANG'")


@functools.cache
def jobs_of(cluster, seed=1):
    columns = {"arrival": "submit_s", "service": "run_s", "logged_wait": "wait_s"}
    return read_trace(
        pl.DataFrame(cluster.log(seed)), width="nodes", estimate="request_s", **columns
    )
