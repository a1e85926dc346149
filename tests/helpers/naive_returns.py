"""A naive replay of jobs that come back. It shares no code with waitline, and is exact.

The rules are those of `naive`, to which each visit is a job.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import naive


@dataclass(frozen=True)
class Clients:
    timeout: Fraction | None = None
    no_cancel: bool = False
    retries: int = 0
    backoff: Fraction = Fraction(0)
    growth: Fraction = Fraction(1)
    longest: Fraction | float = math.inf


@dataclass(eq=False)
class Customer:
    """One job. Its bursts are service, time away, service and so on."""

    arrival: Fraction
    bursts: list
    job_class: int = 1
    patience: Fraction | None = None
    width: int = 1
    think: Fraction | None = None
    place: int = 0
    visits: list = field(default_factory=list)
    burst: int = 0
    failures: int = 0
    attempts: int = 1
    back: Fraction | None = None
    away: Fraction = Fraction(0)
    start: Fraction | None = None
    departure: Fraction | None = None
    outcome: str = ""
    counted: Fraction = Fraction(0)
    """The time in service of its served bursts and of its last attempt."""

    @property
    def wait(self):
        return self.departure - self.arrival - self.away - self.counted

    @property
    def wasted(self):
        worked = sum(visit.busy for visit in self.visits)
        return worked - self.counted if self.outcome == "served" else worked


class Station:
    def __init__(self, rule, clients, servers=1, limit=None, shifts=None, period=None):
        self.rule, self.clients, self.limit, self.period = rule, clients, limit, period
        self.speeds = servers if isinstance(servers, list) else None
        self.servers = len(servers) if self.speeds else servers
        self.shifts = shifts or [(0, self.servers)]
        self.present, self.sent, self.owner, self.listening = [], [], {}, set()
        self.visits = 0
        self.closed_for_good = False

    def run(self, customers, populations=None):
        """Returns the customers who came, in order. `populations` has the clients by class."""
        self.populations = populations or {}
        ordered = sorted(customers, key=lambda customer: customer.arrival)
        for place, customer in enumerate(ordered):
            customer.place = place
        self.now = ordered[0].arrival
        self.expected = [c for c in ordered if c.job_class not in self.populations]
        self.unsent = [c for c in ordered if c.job_class in self.populations]
        self.thinking, self.sending = [], True
        for job_class, clients in sorted(self.populations.items()):
            for _ in range(clients):
                self.think(job_class)
        woken = False
        while True:
            moved = self.dismiss(self.done(), "served") or woken
            before = self.servers
            self.servers, change = naive.duty(self.shifts, self.period, self.now)
            moved = self.arrivals() or moved or self.servers != before
            self.choose(moved)
            if not self.present and self.next_arrival() == math.inf:
                return self.sent
            span = min(self.spans(), default=math.inf)
            span = min(span, change, self.rule.holds_for(self.present))
            if span == math.inf:
                self.closed_for_good = True
                self.dismiss(list(self.present), "lost")
                return self.sent
            woken = span == self.rule.holds_for(self.present)
            self.elapse(span)

    def choose(self, moved):
        """Chooses, and again while jobs of no size leave or some give up."""
        while True:
            if moved or self.rule.continuous:
                self.rule.assign(self.present, self.servers)
            for visit in self.present:
                customer = self.owner[visit]
                if visit.share and visit in self.listening and customer.start is None:
                    customer.start = self.now
            if self.done() or self.next_arrival() == self.now:
                return
            tired = [v for v in self.present if not v.share and v.queued == v.patience]
            late = [v for v in self.present if v in self.listening and self.time_left(v) == 0]
            if not tired and not late:
                return
            self.dismiss(tired, "abandoned")
            late = [visit for visit in late if visit not in tired]
            if self.clients.no_cancel:
                for visit in late:
                    self.tell(visit, "timed-out")
            else:
                self.dismiss(late, "timed-out")
            moved = bool(tired or not self.clients.no_cancel)

    def time_left(self, visit):
        timeout = self.clients.timeout
        return math.inf if timeout is None else visit.arrival + timeout - self.now

    def pace(self, visit):
        return visit.share * (self.speeds[visit.server] if self.speeds and visit.share else 1)

    def done(self):
        return [visit for visit in self.present if visit.share and visit.remaining == 0]

    def next_arrival(self):
        new = [c.arrival for c in self.expected[:1] + self.thinking if self.sending]
        return min(new + [c.back for c in self.sent if c.back is not None], default=math.inf)

    def spans(self):
        yield self.next_arrival() - self.now
        for visit in self.present:
            if visit.share:
                yield visit.remaining / self.pace(visit)
            elif visit.patience is not None:
                yield visit.patience - visit.queued
            if visit in self.listening:
                yield self.time_left(visit)

    def elapse(self, span):
        self.now += span
        for visit in self.present:
            visit.age += self.pace(visit) * span
            visit.busy += visit.share * span
            visit.queued += 0 if visit.share else span

    def arrivals(self):
        """Returns whether any visit was let in."""
        admitted = False
        while self.next_arrival() == self.now:
            admitted |= self.visit(self.next_to_come())
        return admitted

    def next_to_come(self):
        """The new jobs come first, and then the others in order of their first arrival."""
        thought = sorted((c for c in self.thinking if c.arrival == self.now), key=lambda c: c.place)
        if self.sending and self.expected and self.expected[0].arrival == self.now:
            self.sent.append(self.expected.pop(0))
            self.sending = bool(self.expected)
        elif self.sending and thought:
            self.thinking.remove(thought[0])
            self.sent.append(thought[0])
        else:
            return next(c for c in self.sent if c.back == self.now)
        return self.sent[-1]

    def visit(self, customer):
        size = customer.bursts[2 * customer.burst]
        visit = naive.Job(self.now, size, customer.job_class, customer.patience, customer.width)
        visit.position = self.visits
        self.visits += 1
        customer.back = None
        customer.visits.append(visit)
        self.owner[visit] = customer
        self.listening.add(visit)
        self.present.append(visit)
        if self.limit and len(self.present) > self.limit:
            self.dismiss([visit], "lost")
            return False
        return True

    def dismiss(self, visits, outcome):
        for visit in visits:
            visit.outcome = outcome
            self.present.remove(visit)
            if visit in self.listening:
                self.tell(visit, outcome)
        return bool(visits)

    def tell(self, visit, outcome):
        customer, clients = self.owner[visit], self.clients
        self.listening.remove(visit)
        if outcome != "served" and customer.failures < clients.retries and not self.closed_for_good:
            pause = min(clients.backoff * clients.growth**customer.failures, clients.longest)
            customer.back = self.now + pause
            customer.failures += 1
            customer.attempts += 1
            return
        customer.counted += visit.busy
        if outcome == "served" and 2 * customer.burst + 1 < len(customer.bursts):
            away = customer.bursts[2 * customer.burst + 1]
            customer.back = self.now + away
            customer.away += away
            customer.burst += 1
            customer.failures = 0
            return
        customer.departure, customer.outcome = self.now, outcome
        if customer.job_class in self.populations:
            self.think(customer.job_class)

    def think(self, job_class):
        customer = next((c for c in self.unsent if c.job_class == job_class), None)
        if customer is None:
            self.sending = False
            return
        self.unsent.remove(customer)
        customer.arrival = self.now + customer.think
        self.thinking.append(customer)
