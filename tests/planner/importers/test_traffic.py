"""Traffic as collectors, dashboards and spreadsheets export it."""

import json

import numpy as np
import pytest

from planner.errors import InputError
from planner.importers.dialect import Dialect
from planner.importers.scenario import import_scenario, load_topology
from planner.importers.trace import read_trace
from planner.replay import replay_trace
from tests.planner.importers.support import RING, says

ROUTERS = ("Ash", "Elm", "Fig", "Yew")
T0, T1, T2 = 1717200000, 1717200300, 1717200600
LABELS = [{"src": "Ash", "dst": "Fig"}, {"src": "Fig", "dst": "Ash"}]
RATES = [[80, 8], [160, 16]]


def long(header, row):
    rows = [row(time, *rates) for time, rates in zip((T0, T1), RATES, strict=True)]
    return "\n".join([header, *rows])


SPELT = {
    "in-out": long("time,source,target,in_bps,out_bps", lambda t, x, y: f"{t},Ash,Fig,{y}e6,{x}e6"),
    "both-ends": long(
        "time,from,to,Traffic In (Mbps),Traffic Out (Mbps)",
        lambda t, x, y: f"{t},Ash,Fig,{y + 1},{x}\n{t},Fig,Ash,{x + 1},{y}",
    ),
    "byte-rate": long("time,Ash>Fig (MB/s),Fig>Ash (kB/s)", lambda t, x, y: f"{t},{x / 8},{y * 125}"),
    "bytes-in-interval": long(
        "time,src_router,dst_router,bytes",
        lambda t, x, y: f"{t},Ash,Fig,{x * 37.5e6}\n{t},Fig,Ash,{y * 37.5e6}",
    ),
    "counters": "time,src,dst,octets\n"
    + "".join(
        f"{t},Ash,Fig,{5e9 + n * 3e9}\n{t},Fig,Ash,{7e9 + n * 3e8}\n" for t, n in ((T0, 0), (T1, 1), (T2, 3))
    ),
    "grafana": long(
        '"Time","x{dst=""Fig"", src=""Ash""}","{dst=Ash, src=Fig}"',
        lambda t, x, y: f"{t}000,{x / 8} MB/s,{y} Mb/s",
    ),
    "grafana-rows": long("sep=;\nSeries;Time;Value", lambda t, x, y: f"Ash->Fig;{t};{x}\nFig to Ash;{t};{y}"),
    "legend-labels": long("time;src=Ash, dst=Fig;src: Fig dst: Ash", lambda t, x, y: f"{t};{x};{y}"),
    "run-together": long("time,src_pe,dst_pe,inbps,outbps", lambda t, x, y: f"{t},Ash,Fig,{y}e6,{x}e6"),
    "kilobytes": long("time,a,b,in_kB_per_s,out_kb_per_s", lambda t, x, y: f"{t},Ash,Fig,{y * 125},{x}e3"),
    "named-rows": long("name,time,value", lambda t, x, y: f"Ash>Fig,{t},{x}\nFig>Ash,{t},{y}"),
    "there-and-back": long("time,a,b,b_to_a_mbps,a_to_b_mbps", lambda t, x, y: f"{t},Ash,Fig,{y},{x}"),
    "forward-reverse": long("time,src,dst,fwd_kbps,rev_kbps", lambda t, x, y: f"{t},Ash,Fig,{x}e3,{y}e3"),
    "wide-in-out": long("time,Ash-Fig out,Ash>Fig in", lambda t, x, y: f"{t},{x},{y}"),
    "direction": long("time,a,b,direction,mbps", lambda t, x, y: f"{t},Ash,Fig,tx,{x}\n{t},Ash,Fig,rx,{y}"),
    "seen-at-ingress": long(
        "time,src,dst,direction,mbps", lambda t, x, y: f"{t},Ash,Fig,ingress,{x}\n{t},Fig,Ash,egress,{y}"
    ),
    "unit-column": long(
        "time,src,dst,value,unit", lambda t, x, y: f"{t},Ash,Fig,{x}e-3,Gbps\n{t},Fig,Ash,{y * 125},kB/s"
    ),
    "by-protocol": long(
        "time,src,dst,proto,mbps",
        lambda t, x, y: f"{t},Ash,Fig,tcp,{x / 2}\n{t},Ash,Fig,udp,{x / 2}\n{t},Fig,Ash,tcp,{y}",
    ),
    "by-label": long(
        "time;{src=Ash, dst=Fig, vrf=a};{src=Ash, dst=Fig, vrf=b};{src=Fig, dst=Ash}",
        lambda t, x, y: f"{t};{x - 1};1;{y}",
    ),
    "bit-counters": "time,src,dst,bits_total\n"
    + "".join(f"{t},Ash,Fig,{n * 24e9}\n{t},Fig,Ash,{n * 24e8}\n" for t, n in ((T0, 1), (T1, 2), (T2, 4))),
    "joined-names": long("time,Ash_Fig,Fig-Ash", lambda t, x, y: f"{t},{x},{y}"),
    "aligned": long("time    src   dst   rate", lambda t, x, y: f"{t}  Ash  Fig   {x}\n{t} Fig Ash {y}"),
    "domains": long("time,ash.net.example>FIG:9116,Fig>Ash", lambda t, x, y: f"{t},{x},{y}"),
    "prometheus": json.dumps({
        "status": "success",
        "data": {"result": [
            {"metric": {"__name__": "flow_bits_per_second", **labels},
             "values": [[T0, f"{RATES[0][n]}e6"], [T1, f"{RATES[1][n]}e6"]]}
            for n, labels in enumerate(LABELS)
        ]},
    }),
    "grafana-frames": json.dumps({"results": {"A": {"frames": [
        {"schema": {"fields": [{"name": "Time"}, {"labels": labels}]},
         "data": {"values": [[T0 * 1000, T1 * 1000], [RATES[0][n], RATES[1][n]]]}}
        for n, labels in enumerate(LABELS)
    ]}}}),
}  # fmt: skip


@pytest.fixture
def read(write):
    return lambda text, **dialect: read_trace(
        write("t.txt", text), routers=ROUTERS, dialect=Dialect(**dialect)
    )


@pytest.fixture
def imported(write):
    def imported(text, **dialect):
        return import_scenario(write("l.csv", RING), demands=write("d.txt", text), dialect=Dialect(**dialect))

    return imported


def peaks(imported):
    return {demand.name: max(demand.mbps) for demand in imported.scenario.demands}


@pytest.mark.parametrize("name", SPELT)
def test_one_trace_however_it_is_spelt(read, imported, name):
    trace = read(SPELT[name])
    assert (trace.pairs, trace.times.tolist()) == ((("Ash", "Fig"), ("Fig", "Ash")), [T0, T1])
    np.testing.assert_allclose(trace.mbps, RATES, rtol=1e-6)
    assert peaks(imported(SPELT[name])) == pytest.approx({"Ash>Fig": 160, "Fig>Ash": 16})


@pytest.mark.parametrize(
    ("text", "dialect"),
    [
        (",Ash,Fig\nAsh,0,80\nFig,8,0\n", {}),
        ("Peak, in Gbit/s\n\nfrom/to;Ash;Fig;Total\nAsh;-;0,08;0,08\nFig;0,008;-;0,008\nTotal;1;1;1\n", {}),
        ("Ash,Fig\n0,80\n8,0\n", {}),
        (",Ash,Elm,Fig\nAsh,0,0,80\nFig,8,0,0\n", {}),
        ("to\\from,Ash,Fig\nAsh,0,8\nFig,80,0\n", {}),
        ("      Ash   Fig\nAsh     0    80\nFig     8     0\n", {}),
        ("\tAsh\tFig\nAsh\t\t80\nFig\t8\t\n", {}),
        ("0 0 70 0 0 0 8 0 0\n0 0 80 0 0 0 1 0 0\n", {"headers": ("Ash,Elm,Fig",)}),
        ("src,dst,in_mbps,out_mbps\nAsh,Fig,8,80\n", {}),
        ("a,b,rate\nAsh,Fig,10\nFig,Ash,1\n", {"unit": "MB/s"}),
        ("x,y,z\nAsh,Fig,80\nFig,Ash,8\n", {"columns": {"source": "x", "destination": "y", "rate": "z"}}),
        ("Ash Fig 80\nFig Ash 8\n", {"headers": ("src,dst,mbps",)}),
        ('<IntraTM><src id="Ash"><dst id="Fig">8e4</dst></src><src id="Fig"><dst id="Ash">8e3</dst></src>'
         "</IntraTM>", {}),
    ],
    ids=lambda value: str(value)[:12],
)  # fmt: skip
def test_one_matrix_however_it_is_spelt(imported, text, dialect):
    assert peaks(imported(text, **dialect)) == pytest.approx({"Ash>Fig": 80, "Fig>Ash": 8})


def test_unknown_routers_are_suggested_renamed_or_skipped(read):
    text = f"time,cr1-ash>Fig,cr2-ash>Fig,other>Fig\n{T0},30,50,20\n"
    with pytest.raises(InputError, match=r"'cr1-ash'; did you mean 'Ash'\? .*--rename.*--skip-unknown"):
        read(text)
    trace = read(text, rename={"cr1-ash": "Ash", "cr2-ash": "Ash"}, skip_unknown=True)
    assert (trace.pairs, trace.mbps.tolist()) == ((("Ash", "Fig"),), [[80]])
    assert says(trace, "lacks: 1 ('other')", "20.0% of the traffic")


def test_a_name_in_another_domain_is_another_router(write):
    with pytest.raises(InputError, match=r"no router is named 'r1\.oslo'"):
        read_trace(write("t.csv", f"time,r1.oslo>r2\n{T0},1\n"), routers=["r1.paris", "r2"])


def test_figures_that_only_rise_are_named_and_can_be_read_as_counters(read):
    text = "time,Ash>Fig\n" + "".join(f"{T0 + 300 * n},{n * 37.5e6}\n" for n in range(12))
    assert says(read(text), "only ever rise", "--counters")
    np.testing.assert_allclose(read(text, counters=True).mbps, np.ones((11, 1)))
    np.testing.assert_allclose(read(text, counters=True, unit="bit/s").mbps, np.full((11, 1), 1 / 8))
    np.testing.assert_allclose(read(text.replace("Fig", "Fig (bytes)")).mbps, np.ones((11, 1)))


def counted(totals, heading="ifHCOutOctets", polls=None):
    rows = zip(polls or range(len(totals)), totals, strict=True)
    return f"time,src,dst,{heading}\n" + "".join(f"{T0 + 300 * n},Ash,Fig,{total}\n" for n, total in rows)


def test_a_short_or_restarted_counter_is_named_and_a_daily_ramp_is_not(read):
    def rises(figures):
        rows = "".join(f"{T0 + 300 * n},{figure}\n" for n, figure in enumerate(figures))
        return says(read("time,Ash>Fig\n" + rows), "only ever rise")

    assert rises([5, 6, 7, 8]) and rises([1 + n % 20 for n in range(60)])
    assert not rises([400 + 9 * (n % 24) for n in range(72)])


def test_a_short_trace_that_no_link_could_carry_is_refused(imported):
    with pytest.raises(InputError, match=r"1 of 1 rows.*--unit"):
        imported(f"time,Ash>Fig\n{T0},400000000\n")


STEP = 375_000_000  # the octets of 10 Mbit/s in five minutes


@pytest.mark.parametrize(
    ("text", "rows", "note"),
    [
        (counted([(4 * 10**9 + n * STEP) % 2**32 for n in range(5)], "ifOutOctets"), [0, 1, 2, 3], "wraps"),
        (counted([(2**64 + (n - 2) * STEP + 7) % 2**64 for n in range(5)]), [0, 1, 2, 3], "wraps"),
        (counted([9 * STEP, 10 * STEP, 5, 5 + STEP]), [0, 2], "resets"),
        (counted([STEP, 2 * STEP, 5, 5 + STEP], "ifOutOctets"), [0, 2], "resets"),
        (counted([STEP, 2 * STEP, 0, 4 * STEP, 5 * STEP]), [0, 1, 2, 3], "count of 0"),
        (
            counted([n * STEP for n in (0, 1, 3, 4, 9, 10)], polls=(0, 1, 3, 4, 9, 10)),
            [0, 1, 2, 3, 9],
            "gaps",
        ),
    ],
    ids=["wrap-32", "wrap-64", "reset-64", "reset-32", "failed-poll", "gaps"],
)
def test_counters_that_wrap_reset_and_miss_polls(read, text, rows, note):
    trace = read(text)
    assert trace.times.tolist() == [T0 + 300 * row for row in rows]
    np.testing.assert_allclose(trace.mbps, 10, rtol=1e-4)
    assert says(trace, note)


@pytest.mark.parametrize("highest", [1e6, 2**32], ids=["rates", "many-wraps"])
def test_octets_that_are_no_readable_counter_are_refused(read, highest):
    figures = np.random.default_rng(0).integers(1, highest, 200)
    with pytest.raises(InputError, match=r"fall too often.*--unit byte/s"):
        read(counted(figures, "ifOutOctets"))
    np.testing.assert_allclose(
        read(counted(figures, "ifOutOctets"), unit="byte/s").mbps[:, 0], figures * 8e-6, 1e-6
    )


def test_pairs_polled_at_their_own_times_share_a_clock(read):
    rows = [
        f"{T0 + 300 * n + 7 * k},Ash,{end},{k + 1}" for n in range(4) for k, end in enumerate(ROUTERS[1:])
    ]
    trace = read("\n".join(["time,src,dst,mbps", *rows]))
    assert trace.times.tolist() == [T0 + 300 * n for n in range(4)]
    np.testing.assert_allclose(trace.mbps, [[1, 2, 3]] * 4)


@pytest.mark.parametrize(("rate", "message"), [(4e8, "30 of 30 rows.*--unit"), (0, "every rate is 0")])
def test_a_trace_with_nothing_usable_gives_no_saving(write, imported, rate, message):
    text = "time,Ash>Fig\n" + "".join(f"{T0 + 3600 * n},{rate}\n" for n in range(30))
    with pytest.raises(InputError, match=message):
        imported(text)
    with pytest.raises(InputError, match=message):
        replay_trace(
            load_topology(write("l.csv", RING)).scenario, read_trace(write("t.csv", text)), train_days=1
        )


def test_traffic_that_looks_wrong_is_named(imported):
    assert says(imported("src,dst,mbps\nAsh,Elm,5\nElm,Fig,5\nFig,Yew,5\nYew,Ash,5\n"), "--link-loads")
    assert not says(imported("src,dst,mbps\nAsh,Fig,5\nElm,Fig,5\nFig,Yew,5\nYew,Ash,5\n"), "--link-loads")
    assert says(imported("src,dst,rate\nAsh,Fig,0.2\n"), "check --unit")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"time,device,ifName,ifHCInOctets\n{T0},Ash,e1,5\n", "per-interface counters.*--link-loads"),
        (f"time,src,there,mbps\n{T0},Ash,Fig,5\n", "has no column for the destination.*destination=NAME"),
        ("0 1 2 3 4 5 6 7 8\n", "each line is a 3x3 matrix.*--header"),
        ("src,dst,bytes\nAsh,Fig,5\n", "bytes with no times"),
        ('{"status": "error", "error": "bad query"}', "refusal of a query: bad query"),
        ('{"flows": []}', "not the series of a Prometheus.*'flows'"),
        ('[{"metric": {"job": "x"}, "values": []}]', 'job="x".*--column source=LABEL'),
        ("# HELP up Up.\nup 1\n", "one scrape"),
    ],
    ids=lambda value: value[:16],
)
def test_a_refusal_says_what_the_file_is_or_lacks(imported, text, message):
    with pytest.raises(InputError, match=rf"d\.txt.*{message}"):
        imported(text)
