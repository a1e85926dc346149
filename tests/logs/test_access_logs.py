"""The stamps and the request times of web servers' logs."""

import json

import pytest

import waitline

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")

NINE = 1714986000  # 09:00 UTC on 6 May 2024
# One server: requests come at 0.1, 0.2 and 1.5, and need 0.4, 0.25 and 0.125.
ENDS_AND_TIMES = [("0.500", "0.400"), ("0.750", "0.550"), ("1.625", "0.125")]


def line(second, ending):
    stamp = f"06/May/2024:11:{second // 60:02}:{second % 60:02} +0200"
    return f'10.0.0.1 - - [{stamp}] "GET /a HTTP/1.1" 200 512 "-" "curl/8" {ending}\n'


def nginx(form):
    lines = []
    for end, taken in ENDS_AND_TIMES:
        msec = f"{NINE + int(end[0])}{end[1:]}"
        record = {"timestamp": msec, "remote_addr": "10.0.0.1", "request_time": float(taken)}
        plain = line(int(end[0]), form.format(msec=msec, taken=taken))
        lines.append(json.dumps(record) + "\n" if form == "json" else plain)
    return "".join(lines)


def warnings_of(result):
    return {message.code for message in result.messages if message.level == "warning"}


@pytest.mark.parametrize(
    "form", ["{msec} {taken}", "{taken} {msec}", "t={msec} rt={taken}", "json"]
)
def test_msec_is_when_a_request_ends(read, form):
    as_service, as_sojourn = read(nginx(form)), read(nginx(form), sojourn="request_time")
    assert as_service.arrival - NINE == pytest.approx([0.1, 0.2, 1.5], abs=1e-6)
    assert as_service.service.tolist() == [0.4, 0.55, 0.125]
    assert as_sojourn.service.tolist() == [0.4, 0.25, 0.125]
    assert not warnings_of(as_service) | warnings_of(as_sojourn)


def test_apache_may_stamp_the_arrival_finely(read):
    trace = read(line(0, f"250000 {NINE}100") + line(1, f"125000 {NINE + 1}500"))
    assert trace.arrival - NINE == pytest.approx([0.1, 1.5], abs=1e-6)
    assert trace.service.tolist() == [0.25, 0.125]


@pytest.mark.parametrize(
    ("rows", "unit"),
    [
        ([(0, 12), (1, 140), (2, 95)], 1e-3),  # no request takes 12 microseconds
        ([(1, 300), (2, 200), (0, 2600)], 1e-3),  # the last came first, and ended last
        ([(0, 9), (1, 4), (2, 2)], 1e-3),  # in seconds, the first would have ended last
        ([(6, 2), (5, 13), (33, 3), (60, 12), (35, 40)], 1),  # only seconds keep the order
        ([(0, 90_000), (1, 4_000), (2, 2_000)], 1e-6),
    ],
)
def test_the_unit_of_apache_s_request_time(read, rows, unit):
    trace = read("".join(line(*row) for row in rows))
    assert trace.service == pytest.approx([taken * unit for _, taken in rows])
    assert "request-time-unit" not in warnings_of(trace)


def test_a_unit_that_the_log_leaves_open_is_doubted_until_it_is_given(read):
    text = line(0, 120) + line(1, 340)
    assert "request-time-unit" in warnings_of(read(text))
    trace = read(text, unit="service=ms")
    assert (trace.service.tolist(), warnings_of(trace)) == ([0.12, 0.34], set())


def test_each_unit_that_is_left_open_is_named(read):
    trace = read(line(0, 120) + line(1, 340))
    (said,) = (m.text for m in trace.messages if m.code == "request-time-unit")
    assert all(f"service={unit}'" in said for unit in ("us", "ms", "s"))
    assert "request-time-unit" in warnings_of(read(line(0, 1) + line(1, 0) + line(2, 2)))


def test_seconds_are_known_though_no_request_overtakes(read):
    rows = [(40 * (n // 4) + n % 4, (8 + n // 4 % 2) * (1 + n % 4)) for n in range(200)]
    trace = read("".join(line(*row) for row in rows), sojourn="request_time")
    assert "request-time-unit" not in warnings_of(trace)
    cut = sum(taken for _, taken in rows) / len(rows)
    assert (trace.service + trace.logged_wait).mean() == pytest.approx(cut + 0.5)


def test_staffing_warns_of_a_request_time_that_is_read_as_service(read):
    def codes(**options):
        trace = read(nginx("{msec} {taken}"), **options)
        return warnings_of(waitline.design("staffing", trace, level=0.5, within="1s"))

    assert "service-is-sojourn" in codes()
    assert "service-is-sojourn" not in codes(sojourn="request_time")


@pytest.mark.parametrize(
    "form",
    [
        '10.0.0.1 - - [{stamp}] "GET /a HTTP/1.1" 200 512 "-" "curl/8" {taken} {msec}',
        '10.0.0.1 - - {stamp} "GET /a HTTP/1.1" 200 512 "-" "curl/8" {msec} rt={taken}',
        '10.0.0.1 - {stamp}"GET /a HTTP/1.1" 200 512 {taken} 0.001 {msec}',
        '[{stamp}] "GET /a HTTP/1.1" 200 512 {taken} {msec}',
        '{stamp} 10.0.0.1 "GET /a HTTP/1.1" 200 {taken} {msec}',
        '{stamp} 10.0.0.1 {taken} "GET /a HTTP/1.1" 200 512 78 {msec}',
    ],
)
def test_nginx_may_stamp_in_iso_8601(read, form):
    lines = []
    for end, taken in ENDS_AND_TIMES:
        stamp, msec = f"2024-05-06T11:00:0{end[0]}+02:00", f"{NINE + int(end[0])}{end[1:]}"
        lines.append(form.format(stamp=stamp, msec=msec, taken=taken) + "\n")
    trace = read("".join(lines), sojourn="request_time")
    assert trace.arrival - NINE == pytest.approx([0.1, 0.2, 1.5], abs=1e-6)
    assert trace.service.tolist() == [0.4, 0.25, 0.125]


def test_whole_request_times_beside_a_stamp_in_iso_8601(read):
    rows = [(1, 300), (2, 200), (0, 2600)]
    text = "".join(
        f'::1 - - [2024-05-06T09:00:0{s}Z] "GET / HTTP/2.0" 200 5 {t}\n' for s, t in rows
    )
    assert read(text).service.tolist() == [0.3, 0.2, 2.6]
