"""The logs of HAProxy and Envoy, written here as their manuals describe them."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import waitline
from said import said
from waitline import InputError

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")

NINE = 1714986000  # 09:00 UTC on 6 May 2024
PREFIXES = [
    "",
    "May  6 09:00:00 lb1 haproxy[14389]: ",
    "<134>1 2024-05-06T09:00:00.000000+00:00 lb1 haproxy 7 - - ",
    "2024-05-06T09:00:00.123456789Z stdout F ",
]


@pytest.fixture
def read(tmp_path):
    def read(lines, **options):
        path = tmp_path / "proxy.log"
        path.write_text("\n".join(lines) + "\n")
        return waitline.read_trace(path, **options)

    return read


def clock(ms):
    return f"09:{ms // 60_000:02}:{ms // 1000 % 60:02}.{ms % 1000:03}"


def http(ms, timers, server="app/s1", state="----", captured=""):
    return (
        f"10.0.1.2:33317 [06/May/2024:{clock(ms)}] web~ {server} {timers} 200 2750 - - {state} "
        f'1/1/1/1/0 0/0 {captured}"GET /a?q=1 HTTP/1.1"'
    )


def tcp(ms, timers):
    return f"::1:33313 [06/May/2024:{clock(ms)}] db db/s1 {timers} 212 -- 0/0/0/0/+3 0/0"


def clf(ms, request, timers):
    return (
        f'10.0.1.2 - - [06/May/2024:{clock(ms)[:8]} +0000] {request} 51 "" "" 44350 '
        f'{ms % 1000:03} "web" "app" "s1" {timers} ---- 1 1 0 0 0 0 0 "" ""'
    )


# Each writes a request that enters the queue at `t`, waits for `w` and is served for `s`.
HAPROXY = {
    "http": lambda t, w, s: http(t - 7, f"7/{w}/1/{s // 2}/{7 + w + s}"),
    "headers": lambda t, w, s: http(t, f"0/{w}/0/0/{w + s}", captured="{a b|c} {} ") + " 0/0 x/y",
    "tcp": lambda t, w, s: tcp(t, f"{w}/1/{w + s}"),
    "clf": lambda t, w, s: clf(t - 7, '"GET /a HTTP/1.1" 200', f"7 {w} 1 0 {7 + w + s}"),
    "tcp clf": lambda t, w, s: clf(t, '"TCP " 000', f"0 {w} 1 {w + s} 9999"),
}


def envoy(ms, taken, added="", cluster=""):
    return (
        f'[2024-05-06T{clock(ms)}Z] "GET /a?q=1 HTTP/2" 200 - {added}154 0 {taken} 1 "10.0.0.1" '
        f'"curl 7 8 9 10" "id-{ms}" "shop" "10.0.2.1:80"{cluster}'
    )


def istio(ms, taken, cluster="inbound|80||", added='via_upstream - "-" '):
    return envoy(ms, taken, added, f" {cluster} 127.0.0.6:41 10.4.1.2:80 10.4.1.3:37 - default")


def envoy_json(ms, taken):
    record = {"duration": taken, "start_time": f"2024-05-06T{clock(ms)}Z", "response_flags": "-"}
    return json.dumps(record | {"upstream_service_time": "1", "bytes_sent": 5})


ENVOY = {
    "default": envoy,
    "istio": istio,
    "old istio": lambda ms, taken: istio(ms, taken, added='"-" "TLS error: 1 2 3" '),
    "json": envoy_json,
    "json of texts": lambda ms, taken: envoy_json(ms, str(taken)),
}
OWN_MESSAGES = ["2024-05-06T08:59:00.000000Z\tinfo\tready", "[WARNING] (7) : Server app/s1 is UP"]


@pytest.mark.parametrize("form", HAPROXY)
def test_haproxy_s_timers_give_the_wait_and_the_service(read, form):
    jobs = [(100, 0, 400), (200, 300, 250), (1500, 0, 125)]
    trace = read([HAPROXY[form](*job) for job in jobs])
    assert trace.arrival - NINE == pytest.approx([0.1, 0.2, 1.5], abs=1e-6)
    assert (list(trace.service), list(trace.logged_wait)) == ([0.4, 0.25, 0.125], [0, 0.3, 0])
    assert not [message for message in trace.messages if message.level == "warning"]


@settings(max_examples=40)
@given(
    st.lists(st.tuples(*[st.integers(1, 9000)] * 3), min_size=1, max_size=6),
    st.sampled_from([*HAPROXY, *ENVOY]),
    st.sampled_from(PREFIXES),
    st.lists(st.tuples(st.integers(0, 6), st.sampled_from(OWN_MESSAGES)), max_size=2),
)
def test_known_requests_are_read_back(tmp_path_factory, lengths, form, prefix, others):
    jobs = [(10_000 * (n + 1) + gap, w, s) for n, (gap, w, s) in enumerate(lengths)]
    if form in HAPROXY:
        lines = [HAPROXY[form](*job) for job in jobs]
    else:
        lines = [ENVOY[form](came, service) for came, _, service in jobs]
    for place, line in others:
        lines.insert(place, line)
    path = tmp_path_factory.mktemp("proxy") / "proxy.log"
    path.write_text("".join(f"{prefix}{line}\n" for line in lines))
    trace = waitline.read_trace(path)
    assert (trace.arrival - NINE) * 1000 == pytest.approx([job[0] for job in jobs], abs=1e-3)
    assert trace.service * 1000 == pytest.approx([job[2] for job in jobs])
    assert said(trace, "text-left-out", f"{len(others)} line") == bool(others)


FATES = [
    http(0, "0/0/1/300/400"),
    http(10, "-1/-1/-1/-1/8", "web/<NOSRV>", "CR--"),
    http(20, "0/0/0/0/1", "stats/<STATS>", "LR--"),
    http(30, "5/200/-1/-1/205", "app/<NOSRV>", "sQ--"),
    http(40, "0/360/-1/-1/460", state="SC--"),
    http(50, "0/450/0/-1/700", state="sH--"),
    "10.0.1.2:5 [06/May/2024:09:00:01.000] web/1: SSL handshake failure",
]


def test_whatever_haproxy_did_not_serve_is_counted(read):
    trace = read(FATES)
    assert list(trace.service) == [0.4, 0.1, 0.25]
    assert said(trace, "rows-left-out", "2 request")
    assert said(trace, "text-left-out", "line 7")
    assert said(trace, "unserved-left-out", "1 job", "gave_up = 1", level="warning")
    assert not said(trace, "several-queues")


def test_those_who_left_the_queue_can_be_kept(read):
    trace = read(FATES, hung_up="gave_up = 1", fill_service="exp:100ms")
    assert (len(trace), trace.patience[1]) == (4, 0.2)
    assert not said(trace, "unserved-left-out")


def test_the_columns_of_haproxy(read):
    test = "server = 's1' and status = 200 and path = '/a' and termination_state = 'sH--'"
    assert list(read(FATES, where=test).service) == [0.25]


def test_several_backends_are_doubted_until_one_is_picked(read):
    lines = [http(n, "0/0/0/5/9", f"{name}/s1") for n, name in enumerate(["img", "app", "app"])]
    assert said(read(lines), "several-queues", "backend = 'app'", level="warning")
    assert not said(read(lines, where="backend = 'app'"), "several-queues")


def test_lines_that_were_written_early(read):
    assert said(read([http(0, "0/0/1/20/+21")]), "role-doubtful", "logasap", level="warning")
    with pytest.raises(InputError, match="logasap"):
        read([tcp(0, "75/0/+74")])
    assert len(read([tcp(0, "75/0/+74")], fill_service="exp:100ms")) == 1


@pytest.mark.parametrize("line", [http(0, "0/0/1/20/21"), envoy(0, 21)])
def test_a_request_that_is_cut_short_is_a_fault(read, line):
    with pytest.raises(InputError, match="line 2"):
        read([line, line[:62]])
    assert len(read([line, line[:62]], skip_bad_rows=True)) == 1


def test_a_line_of_a_proxy_in_a_cell_makes_no_log_of_one(read):
    record = {"arrival": 0, "service": 3, "message": http(0, "0/0/1/20/21")}
    assert list(read([json.dumps(record)] * 2).service) == [3, 3]


@pytest.mark.parametrize("form", ["default", "json"])
def test_envoy_s_duration_is_a_sojourn(read, form):
    lines = [ENVOY[form](*job) for job in [(100, 400), (200, 550), (1500, 125)]]
    for name in ("duration", "request_time"):
        assert list(read(lines, sojourn=name).service) == [0.4, 0.25, 0.125]
    assert list(read(lines, unit="duration=ms").service) == [0.4, 0.55, 0.125]
    assert said(waitline.replay(read(lines), "fcfs"), "service-is-sojourn", "'duration'")


def test_a_sidecar_s_clusters_are_doubted(read):
    lines = [istio(0, 5), istio(10, 5), istio(20, 5, "outbound|80||shop")]
    assert said(read(lines), "several-queues", "upstream_cluster = 'inbound|80||'")
    assert len(read(lines, where="upstream_cluster = 'inbound|80||'")) == 2


def test_istio_s_own_messages_in_json_are_passed_over(read):
    trace = read(['{"level": "info", "msg": "ready"}', envoy_json(0, 5)])
    assert (list(trace.service), said(trace, "text-left-out", "line 1")) == ([0.005], True)
