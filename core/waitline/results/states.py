"""Where a job is. The last four are the ways to leave."""

# Plain integers, so that they compile. RUNNING has a server to itself; GROUPED is in the pool, or
# is parked from it.
EXPECTED, WAITING, RUNNING, GROUPED, SERVED, ABANDONED, LOST, TIMED_OUT = range(8)

OUTCOMES = {SERVED: "served", ABANDONED: "abandoned", LOST: "lost", TIMED_OUT: "timed-out"}
