"""A set of jobs that can be walked through."""

from waitline.engine.station import Station


class JobSet:
    """Its jobs are `jobs[0]` to `jobs[size - 1]`, in no order. Each change takes O(1)."""

    def __init__(self, station: Station) -> None:
        self.size = 0
        self.jobs = station.ints(station.count)
        self._place = station.ints(station.count)  # counted from 1, so that 0 means absent

    def add(self, job: int) -> None:
        self.jobs[self.size] = job
        self.size += 1
        self._place[job] = self.size

    def discard(self, job: int) -> None:
        place = self._place[job]
        if place:
            self.size -= 1
            last = self.jobs[self.size]
            self.jobs[place - 1] = last
            self._place[last] = place
            self._place[job] = 0
