"""Recovering each job's service from its whole time. The logs come from loops written here."""

import functools

import numpy as np
import polars as pl
import pytest

import waitline
from waitline import InputError
from waitline.facade import inner
from waitline.logs.sojourns.recovery import other_recoveries
from waitline.trace.rescaling import for_rules

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")


@functools.cache
def jobs(count=2000, busy=2.3, seed=0):
    """Returns arrivals and sizes in whole milliseconds, which keep so many servers `busy`."""
    rng = np.random.default_rng(seed)
    came = np.cumsum(np.ceil(rng.exponential(100 / busy, count)))
    return came, np.ceil(rng.gamma(1.5, 100 / 1.5, count))


def in_order(came, sizes, servers, clean_up=0):
    free, sojourns = [0] * servers, []
    for arrival, size in zip(came, sizes, strict=True):
        end = max(arrival, min(free)) + size
        free[free.index(min(free))] = end + clean_up
        sojourns.append(end - arrival)
    return np.array(sojourns)


def shared(came, sizes, servers):
    needs, sojourns, now = {}, np.zeros(len(came)), 0
    for job, arrival in enumerate([*came, np.inf]):
        while needs and now < arrival:
            speed = min(servers / len(needs), 1)
            step = min(min(needs.values()) / speed, arrival - now)
            now += step
            needs = {other: need - step * speed for other, need in needs.items()}
            for done in [other for other, need in needs.items() if need < 1e-9]:
                sojourns[done] = now - came[done]
                del needs[done]
        if job < len(came):
            now, needs[job] = arrival, sizes[job]
    return sojourns


def log_of(came, sojourns, name="latency_ms"):
    return pl.DataFrame({"arrival_ms": came, name: sojourns})


def recover(came, sojourns, **options):
    return waitline.read_trace(log_of(came, sojourns), sojourn="latency_ms", **options)


def replay(came, sojourns, rule="fcfs", **options):
    return waitline.replay(log_of(came, sojourns), rule, sojourn="latency_ms", **options)


def levels(result):
    return {message.code: message.level for message in result.messages}


def warnings_of(result):
    return {code for code, level in levels(result).items() if level == "warning"}


@pytest.mark.parametrize(
    "text",
    [
        "arrival,total\n0,4\n1,5\n2,4.5\n9,1\n",
        "end,total\n4,4\n6,5\n6.5,4.5\n10,1\n",
        "gap,total\n0,4\n1,5\n1,4.5\n7,1\n",
        "start,end,total\n0,4,4\n1,6,5\n2,6.5,4.5\n9,10,1\n",
        "start,end,total\n0,4,4\n4,6,5\n6,6.5,4.5\n9,10,1\n",
        "arrival,start,total\n0,0,4\n1,4,5\n2,6,4.5\n9,9,1\n",
        "arrival,wait,total\n0,0,4\n1,3,5\n2,4,4.5\n9,0,1\n",
    ],
)
def test_one_server_by_hand(read, text):
    trace = read(text, sojourn="total")
    assert trace.arrival.tolist() == [0, 1, 2, 9]
    assert trace.service.tolist() == [4, 2, 0.5, 1]
    assert trace.logged_wait.tolist() == [0, 3, 4, 0]


def test_a_job_that_overtakes_needs_a_second_server():
    run = replay([0, 1, 2], [10, 3, 4], exact=True)
    assert (run.trace.service.tolist(), run.sojourn.tolist()) == ([10, 3, 2], [10, 3, 4])


def test_a_few_jobs_are_taken_to_be_of_the_station_that_is_named():
    came, sojourns = [0, 1], [4, 2]
    assert replay(came, sojourns, "ps").trace.service.tolist() == [3, 1]
    assert replay(came, sojourns, "ps", servers=2).trace.service.tolist() == [4, 2]
    assert replay([0, 1], [4, 5], servers=2).trace.service.tolist() == [4, 5]
    assert replay([0, 1], [4, 5], servers=2, logged_servers=1).trace.service.tolist() == [4, 2]


def test_jobs_with_one_stamp_may_have_come_in_either_order():
    trace = recover([0, 0], [5, 2])
    assert trace.service.tolist() == [3, 2]
    assert any("sort the rows" in m.text and m.level == "warning" for m in trace.messages)
    assert not warnings_of(recover([0, 0], [2, 5]))


def test_bursts_with_one_stamp_do_not_pass_for_clean_up():
    rng = np.random.default_rng(1)
    came = np.repeat(np.cumsum(np.ceil(rng.exponential(420, 600))), 5)
    sizes = np.ceil(rng.lognormal(4.26, 0.83, len(came)))
    assert not inner(recover(came, in_order(came, sizes, 2))).log.recovered.system.lag


def test_times_that_are_mostly_cut_to_nothing_are_refused():
    came, sizes = jobs(300)
    with pytest.raises(InputError, match="too coarse"):
        recover(came // 300, in_order(came, sizes, 3) // 300)


def test_times_that_are_coarse_beside_the_sizes_settle_nothing():
    came, sizes = jobs(500)
    trace = recover(came // 80, in_order(came, sizes, 3) // 80)
    assert "recovery-doubtful" in warnings_of(trace)
    assert not any("rules out" in note for note in trace.notes)
    assert 3 in {inner(each).log.servers for each in (trace, *other_recoveries(trace))}


@pytest.mark.parametrize(("count", "clean_up"), [(60, 0), (600, 30)])
def test_a_design_s_command_gives_its_answer(count, clean_up):
    came, sizes = jobs(count, busy=1.3)
    logged = in_order(came, sizes, 2, clean_up)
    log = log_of(came, logged)
    answer = waitline.design("staffing", log, sojourn="latency_ms", wait=10)
    (words,) = answer.commands
    assert words[-4:] == ["--logged-servers", "2", "--logged-rule", "in-order"]
    run = replay(came, logged, servers=answer["servers"], logged_servers=2, logged_rule="in-order")
    assert run.wait.mean() == pytest.approx(answer["targets"][0]["found"])


def test_the_servers_and_every_size_are_found():
    came, sizes = jobs()
    trace = recover(came, in_order(came, sizes, 3))
    assert trace.service.tolist() == sizes.tolist()
    assert {inner(each).log.servers for each in (trace, *other_recoveries(trace))} == {3}
    assert not warnings_of(trace)


@pytest.mark.parametrize(("servers", "level"), [(2, "warning"), (3, None), (4, "note")])
def test_a_count_that_the_log_rules_out_is_a_what_if(servers, level):
    came, sizes = jobs()
    run = replay(came, in_order(came, sizes, 3), servers=servers)
    assert run.sojourn.tolist() == in_order(came, sizes, servers).tolist()
    assert levels(run).get("recovered-what-if") == level


@pytest.mark.slow
def test_sharing_is_a_what_if_beside_a_log_in_order():
    came, sizes = jobs()
    run = replay(came, in_order(came, sizes, 3), "ps")
    assert run.sojourn == pytest.approx(shared(came, sizes, 3))
    assert "recovered-what-if" in levels(run)


def test_a_log_that_shares_is_known_as_one():
    came, sizes = jobs()
    run = replay(came, shared(came, sizes, 3))
    assert run.sojourn == pytest.approx(in_order(came, sizes, 3))


@pytest.mark.slow
def test_equal_sizes_show_the_servers_though_no_job_overtakes():
    came, sizes = jobs()[0], np.full(2000, 100.0)
    assert recover(came, in_order(came, sizes, 3)).service.tolist() == sizes.tolist()


def test_a_light_load_leaves_the_count_open():
    came, sizes = jobs(500, busy=1.0)
    trace = recover(came, sizes)
    run = waitline.replay(trace, "fcfs", servers=20)
    assert run.trace.service.tolist() == sizes.tolist()
    assert "recovered-what-if" not in levels(run)
    assert sum("is recovered for" in message.text for message in run.messages) == 1
    others = other_recoveries(trace)
    assert others
    for other in others:
        assert other.service + other.logged_wait == pytest.approx(sizes)


@pytest.mark.parametrize(("clean_up", "network"), [(15, 0), (0, 30)])
def test_hidden_time_is_found_and_replayed(clean_up, network):
    came, sizes = jobs()
    logged, truth = (in_order(came, sizes, servers, clean_up) + network for servers in (3, 4))
    trace = recover(came, logged)
    assert inner(trace).log.recovered.system.lag == pytest.approx(clean_up - network, rel=0.2)
    run = waitline.replay(trace, "fcfs", servers=4)
    assert run.sojourn.mean() == pytest.approx(truth.mean(), rel=0.02)


@pytest.mark.slow
def test_a_model_has_the_log_s_servers_and_the_time_that_holds_them():
    came, sizes = jobs()
    model = waitline.fit(recover(came, in_order(came, sizes, 3) + 30)).model
    assert model.servers == 3
    assert model.classes[0].service.moment(1) == pytest.approx(sizes.mean(), rel=0.05)


def test_a_recovery_keeps_its_meaning_in_seconds():
    came, sizes = jobs()
    logged = in_order(came, sizes, 3, 15)
    run = replay(came, logged, within="50ms")
    assert run.sojourn.mean() == pytest.approx(logged.mean() / 1000, rel=0.02)
    record = inner(run.trace).log.recovered
    assert record.sojourn == pytest.approx(logged / 1000)
    assert record.system.lag == pytest.approx(0.015, rel=0.2)
    assert inner(for_rules(run.trace)).log.recovered.system.lag == pytest.approx(15, rel=0.2)


@pytest.mark.slow
def test_a_few_jobs_that_jump_the_line_are_clipped():
    came, sizes = jobs()
    logged = in_order(came, sizes, 3)
    logged[np.flatnonzero(logged - sizes > 50)[::100][:5]] = 1
    trace = recover(came, logged)
    assert inner(trace).log.servers == 3
    assert "5 size(s)" in trace.notes[-1]


def test_servers_that_change_are_warned_of():
    came, sizes = jobs(4000)
    logged = [*in_order(came[:2000], sizes[:2000], 3), *in_order(came[2000:], sizes[2000:], 6)]
    trace = recover(came, logged)
    assert warnings_of(trace) == {"recovery-doubtful"}
    assert other_recoveries(trace)


@pytest.mark.slow
@pytest.mark.parametrize("stated", [{"logged_servers": 5}, {"logged_rule": "shared"}])
def test_a_stated_system_is_kept_but_doubted(stated):
    came, sizes = jobs()
    trace = recover(came, in_order(came, sizes, 3), **stated)
    system = inner(trace).log.recovered.system
    assert system.servers == 5 if "logged_servers" in stated else system.shared
    assert "recovery-doubtful" in warnings_of(trace)


def test_a_filter_that_hides_part_of_the_queue_is_warned_of():
    came, logged = [0, 1, 2], [4.0, 5.0, 4.5]
    assert warnings_of(recover(came, logged, where="latency_ms < 5")) == {"recovery-filtered"}
    assert not warnings_of(recover(came, logged, where="arrival_ms < 2"))


def test_stamps_that_are_ends_are_warned_of():
    came, sizes = jobs()
    logged = in_order(came, sizes, 3)
    assert "role-doubtful" in warnings_of(recover(came + logged, logged))
    few = recover([0, 1, 3, 5], [10, 1, 1, 1], logged_servers=1, logged_rule="in-order")
    assert "role-doubtful" not in warnings_of(few)


def test_whole_seconds_give_an_estimate_and_a_warning():
    came, sizes = jobs(busy=0.6)
    logged = in_order(came, sizes, 1)
    log = pl.DataFrame({"end_s": 5 + (came + logged) // 1000, "latency_s": logged / 1000})
    trace = waitline.read_trace(log, sojourn="latency_s")
    assert (inner(trace).log.servers, warnings_of(trace)) == (1, {"coarse-clock"})
    assert trace.service.mean() == pytest.approx(sizes.mean() / 1000, rel=0.1)
    systems = {inner(other).log.recovered.system for other in other_recoveries(trace)}
    assert {(2, False), (1, True)} <= {(system.servers, system.shared) for system in systems}


def in_whole_seconds(came, logged):
    ends = np.argsort(came + logged)
    return pl.DataFrame({"end_s": 5 + (came + logged) // 1000, "latency_s": logged / 1000})[ends]


def test_whole_seconds_leave_room_for_equal_sizes_on_more_servers():
    came, sizes = jobs(600, busy=0.5)[0], np.full(600, 300.0)
    log = in_whole_seconds(came, in_order(came, sizes, 2))
    others = other_recoveries(waitline.read_trace(log, sojourn="latency_s"))
    assert max(other.service.mean() for other in others) > 0.29


def test_whole_seconds_do_not_rule_out_a_first_rule_that_shares():
    came, sizes = jobs(600, busy=0.7)
    log = in_whole_seconds(came, shared(came, sizes, 1).round())
    run = waitline.replay(log, "ps", sojourn="latency_s")
    assert run.trace.service.mean() == pytest.approx(sizes.mean() / 1000, rel=0.1)
    assert "recovered-what-if" not in levels(run)


@pytest.mark.parametrize(
    ("name", "holds_waits", "servers", "warned"),
    [
        ("latency_ms", True, 3, True),
        ("duration_ms", True, 3, True),
        ("latency_ms", True, 100, False),
        ("duration_ms", False, 3, False),
    ],
)
def test_a_service_that_holds_the_wait_is_warned_of(name, holds_waits, servers, warned):
    came, sizes = jobs()
    log = log_of(came, in_order(came, sizes, 3) if holds_waits else sizes, name)
    run = waitline.replay(log, "fcfs", service=name, servers=servers)
    assert ("service-is-sojourn" in warnings_of(run)) == warned


def test_inspect_gives_options_that_read_it_alike(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time,latency_ms\n09:00:00,4000\n09:00:01,5000\n")
    found = waitline.inspect(path, sojourn="latency_ms")
    assert [column["role"] for column in found["columns"]] == ["arrival", "sojourn"]
    assert waitline.read_trace(path, **found["options"]).service.tolist() == [4, 2]


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("arrival,latency\n0,1\n", {}, "sojourn='latency'"),
        ("total,x\n1,a\n", {"sojourn": "total"}, "came or left"),
        ("arrival,total\n0,1\n1,-2\n", {"sojourn": "total"}, "line 3: sojourn is negative"),
        ("arrival,wait,total\n0,2,1\n", {"sojourn": "total"}, "line 2: its wait is longer"),
        ("arrival,total\n0,1\n", {"sojourn": "total", "service": "total"}, "not both"),
        ("arrival,total\n0,1\n", {"sojourn": "total", "width": "1"}, "needs each job's wait"),
        ("arrival,service\n0,1\n", {"logged_servers": 2}, "with sojourn="),
        ("arrival,total\n0,1\n", {"sojourn": "total", "logged_servers": 0}, "1 or more"),
    ],
)
def test_what_is_refused(read, text, options, said):
    with pytest.raises(InputError, match=said):
        read(text, **options)
