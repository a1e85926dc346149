"""Prints the tables of docs/project/benchmarks.md."""

import argparse

import commands
import days
import ordinary
import peers
import release
import returns
import rules
import stations
import waitline

PARTS = {
    "python": peers.against_python,
    "cpp": peers.against_cpp,
    "release": release.warm,
    "first": release.cold,
    "line": peers.against_line,
    "calls": peers.against_a_call_centre,
    "each": rules.every_discipline,
    "longer": rules.ten_times_as_long,
    "ranks": rules.by_rank,
    "servers": rules.many_servers,
    "stations": stations.limits_and_shifts,
    "returns": returns.visits,
    "backfill": stations.backfilling,
    "staffing": days.staffing,
    "bank": days.bank,
    "predict": rules.predictions,
    "ordinary": ordinary.predictions,
    "start": commands.start_up,
    "classes": commands.many_classes,
    "memory": commands.hard_on_memory,
    "logs": commands.long_logs,
    "wide": commands.wide_logs,
    "stream": commands.long_simulations,
    "sweep": commands.sweeps,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--jobs", type=int, default=10**6)
    options = parser.parse_args()
    if stray := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {stray.pop()!r}; see --help")
    trace = waitline.sample(waitline.read_model("three-classes"), options.jobs, seed=1)
    for name in options.parts or PARTS:
        print(f"\n{name}\n")
        PARTS[name](trace)


if __name__ == "__main__":
    main()
