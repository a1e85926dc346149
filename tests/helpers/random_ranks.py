"""Random ranks of class, size and age, with many ties, and models to try them on."""

from queues import model

_SERVICES = [
    "exponential:mean=1",
    "deterministic:value=2",
    "discrete:values=0.5,1,3:probs=1/4,1/2,1/4",
    "uniform:low=0:high=3",
    "hyperexponential:mean=1:cv=1.5",
    "erlang:k=3:mean=1.5",
]
_LEAVES = ["age", "age", "remaining", "service", "class", "1", "2", "age%1", "floor(age)"]
_FORMS = [
    *("({}+{})", "({}-{})", "min({},{})", "max({},{})", "abs({}-{})", "(2*{}-{})"),
    *("where(age<1,{},{})", "where(class==1,{},{})", "where(service>1,{},{})"),
    "where(remaining<=0.5,{},{})",
]


def random_rank(random, depth=2):
    if depth == 0 or (depth == 1 and random.random() < 0.4):
        return random.choice(_LEAVES)
    return random.choice(_FORMS).format(*(random_rank(random, depth - 1) for _ in range(2)))


def random_case(random):
    """A spec, and a model of two classes at load 0.6."""
    services = random.sample(_SERVICES, 2)
    sizes = [c.service.moment(1) for c in model(*((1, s) for s in services)).classes]
    queue = model(*((0.3 / size, s) for size, s in zip(sizes, services, strict=True)))
    return f"rank:by={random_rank(random)}" + ":preempt=no" * (random.random() < 0.1), queue
