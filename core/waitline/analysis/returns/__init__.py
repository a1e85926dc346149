"""Replays jobs that may visit the station more than once, under any scheduler.

A scheduler's constructor expects to see all its jobs, but visits are known only as they are made.
So it is built on a forecast, and its columns are filled in as the real visits come. The result is
then checked: it stands only if the scheduler had just what it would have had from those visits.
"""
