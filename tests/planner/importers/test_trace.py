import gzip
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from planner.errors import InputError
from planner.importers.dialect import Dialect
from planner.importers.readers import trace_builder
from planner.importers.trace import read_trace

START = datetime(2024, 5, 31, 23, 0, tzinfo=timezone.utc)
TIMES = [START, START + timedelta(hours=1)]
ROUTERS = ("Bern", "Zürich")
RATES = [[1234.5, 2.25], [3.125, 0.0]]
CLEAN = "timestamp,Bern>Zürich,Zürich>Bern\n2024-05-31T23:00:00,1234.5,2.25\n2024-06-01T00:00:00,3.125,0\n"
LONG = (
    "Source router,Destination,Date,Time,Rate (Gbit/s)\n"
    "zürich,Bern,2024-06-01,00:00,0\nBern,Zürich,2024-05-31,23:00,1.2345\n"
    "Bern,Zürich,2024-06-01,00:00,0.003125\nZürich,Bern,2024-05-31,23:00,2.25 Mbps\n"
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, routers=ROUTERS, **dialect):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trace(tmp_path / "t.csv", routers=routers, dialect=Dialect(**dialect))

    return read


def assert_clean(trace):
    assert trace.pairs == (("Bern", "Zürich"), ("Zürich", "Bern"))
    assert trace.times.tolist() == [time.timestamp() for time in TIMES]
    assert trace.mbps.dtype == np.float32
    assert trace.mbps.tolist() == RATES


def with_stamps(first, second):
    return CLEAN.replace("2024-05-31T23:00:00", f'"{first}"').replace("2024-06-01T00:00:00", f'"{second}"')


SAVED_AS = {
    "clean": CLEAN,
    "long": LONG,
    "gzip": gzip.compress(CLEAN.encode()),
    "bom": CLEAN.encode("utf-8-sig"),
    "excel-unicode": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "cp1251-title": "Трафик за май\n".encode("cp1251") + CLEAN.encode(),
    "old-mac": CLEAN.replace("\n", "\r"),
    "decimal-comma": "sep=;\n" + EUROPEAN,
    "thousands-points": EUROPEAN.replace("1234", "1.234"),
    "thousands-spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands-commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "upper-case": CLEAN.upper(),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "title": "Traffic from Bern>Zürich, May\n,,\n" + CLEAN,
    "blank-rows": CLEAN.replace("\n", "\n\n ,,\n"),
    "spaces": CLEAN.replace(",", " , ").replace(">", " -> "),
    "trailing-separator": CLEAN.replace("\n", ",\n"),
    "total": CLEAN + "Total,1237.625,2.25\n(2 rows)\n",
    "concatenated": CLEAN + CLEAN,
    "newest-first": "\n".join(CLEAN.split("\n")[n] for n in (0, 2, 1)),
    "unnamed-time": CLEAN.replace("timestamp", ""),
    "units-row": "time,Bern>Zürich,Zürich>Bern\n,kbit/s,Mbps\n"
    "2024-05-31 23:00,1234500,2.25\n2024-06-01,3125,0",
    "zone-in-header": with_stamps("2024-06-01 01:00", "2024-06-01 02:00").replace(
        "stamp", " (Europe/Zurich)"
    ),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_a_file_as_people_save_it_equals_the_clean_one(read, name):
    assert_clean(read(SAVED_AS[name]))


@pytest.mark.parametrize(
    "stamps",
    [
        ("31/05/2024 23:00", "01/06/2024 00:00"),
        ("5/31/24 11:00 PM", "6/1/24 12:00 AM"),
        ("31.05.2024 23.00", "31.05.2024 24:00"),
        ("2024/05/31 23:00", "2024/06/01 00:00"),
        ("31 May 2024 23:00", "Sat, Jun 1, 2024"),
        ("2024-05-31T23:00:00.000Z", "2024-06-01T05:30:00+0530"),
        ("2024-06-01 01:00 CEST", "2024-06-01 02:00 UTC+2"),
        ("20240531-2300", "202406010000"),
        ("1717196400", "1717200000000"),
        ("45443.958333", "45444"),
    ],
    ids=lambda stamps: stamps[0],
)
def test_date_spellings(read, stamps):
    assert_clean(read(with_stamps(*stamps)))


def test_days_in_a_row_settle_the_date_order_and_a_note_says_so(read):
    trace = read(with_stamps("01/02/2024 23:00", "02/02/2024 00:00"))
    assert trace.times[1] - trace.times[0] == 3600
    assert "as 2024-02-01" in trace.notes[0]


@pytest.mark.parametrize(
    ("content", "message", "answer"),
    [
        (
            with_stamps("01/06/2024 01:00+02:00", "01/06/2024 02:00+02:00"),
            "line 2.*--date-order",
            {"date_order": "dmy"},
        ),
        (
            with_stamps("2024-06-01 04:30 IST", "2024-06-01 05:30 IST"),
            "line 2.*IST",
            {"time_zone": "asia/kolkata"},
        ),
        (
            with_stamps("2024-05-31 23:00Z", "2024-06-01 02:00"),
            "line 3.*names no zone",
            {"time_zone": "+02:00"},
        ),
        (
            CLEAN.replace("1234.5", "1234500").replace("2.25", "2.250").replace(",", ";"),
            "line 2.*'2.250'.*--decimal",
            {"decimal": "comma", "unit": "kbit/s"},
        ),
    ],
    ids=["date", "zone", "mixed-zones", "mark"],
)
def test_an_ambiguity_is_named_and_an_option_settles_it(read, content, message, answer):
    with pytest.raises(InputError, match=message):
        read(content)
    assert_clean(read(content, **answer))


def test_another_code_page_is_asked_for_and_leaves_utf8_files_alone(read):
    text = CLEAN.replace("Zürich", "Москва")
    with pytest.raises(InputError, match=r"line 1.*--encoding"):
        read(text.encode("cp1251"), routers=None)
    for encoding in ("cp1251", "utf-8"):
        assert read(text.encode(encoding), routers=None, encoding="cp1251").pairs[0] == ("Bern", "Москва")


@pytest.mark.parametrize("step", [1, -1], ids=["oldest-first", "newest-first"])
@pytest.mark.parametrize("header", ["time,Bern>Zürich", "time,src,dst,mbps"])
def test_the_hour_that_the_clocks_repeat(read, header, step):
    ends = "Bern,Zürich," * ("src" in header)
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    content = "\n".join(
        [header, *[f"2024-10-27 {clock},{ends}{n}" for n, clock in enumerate(clocks)][::step]]
    )
    with pytest.raises(InputError, match=r"two different rates.*--time-zone"):
        read(content)
    trace = read(content, time_zone="Europe/Zurich")
    assert np.diff(trace.times).tolist() == [1800] * 5
    assert trace.mbps[:, 0].tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize("cell", ["", "n/a", "NaN", "#DIV/0!", "-5", "inf"])
def test_a_missing_or_impossible_figure_is_missing_not_zero(read, cell):
    assert np.isnan(read(CLEAN.replace("2.25", cell)).mbps).tolist() == [[False, True], [False, False]]


@pytest.mark.parametrize(("last", "absent"), [(0, np.nan), (7, 0)])
def test_an_absent_row_is_zero_only_in_a_file_that_lists_no_zeros(read, last, absent):
    rows = ["2024-01-01,Bern,Zürich,1", "2024-01-02,Bern,Zürich,2", f"2024-01-02,Zürich,Bern,{last}"]
    trace = read("\n".join(["time,src,dst,mbps", *rows]))
    np.testing.assert_equal(trace.mbps, [[1, absent], [2, last]])
    assert "no row" in trace.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2.25", "about 2"), "line 2, column 'Zürich>Bern': 'about 2' is not a number"),
        (CLEAN.replace("3.125", '"3,12"'), "line 3.*decimal mark is '.'"),
        (CLEAN.replace("2.25", "2,25"), "line 2: 4 cells, but the header has 3"),
        (CLEAN[:-4], "line 3: 2 cells"),
        (CLEAN.replace("06-01", "06-31"), "line 3.*is not a time"),
        (with_stamps("23:00", "23:30"), "line 2.*lacks a full date"),
        (CLEAN.replace("Zürich>", "Zurich>"), "no router is named 'Zurich'; did you mean 'Zürich'"),
        (CLEAN.replace("Zürich>Bern", "BERN>Zürich"), "two columns"),
        (LONG.replace("Gbit/s", "packets/s"), "not a rate of bits or bytes"),
        (CLEAN.split("\n")[0], "no traffic figures"),
        ("a,b\n1,2\n", "found no header"),
        ("", "empty"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_errors_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        read(content)


def test_too_many_figures_are_refused(read, monkeypatch):
    monkeypatch.setattr(trace_builder, "MAX_FIGURES", 3)
    with pytest.raises(InputError, match="limit of 3 figures"):
        read(CLEAN)


def test_a_folder_of_sndlib_matrices(tmp_path):
    def xml(time, *demands):
        body = "".join(
            f"<demand><source>{a}</source><target>{b}</target><demandValue> {rate} </demandValue></demand>"
            for a, b, rate in demands
        )
        meta = f"<meta><time>{time}</time><unit>MBITPERSEC</unit></meta>"
        return f'<network xmlns="http://sndlib.zib.de/network">{meta}<demands>{body}</demands></network>'.encode()

    first = xml("20240531-2300", ("Bern", "Zürich", 1234.5), ("Zürich", "Bern", 2.25))
    (tmp_path / "z.xml.gz").write_bytes(gzip.compress(first))
    (tmp_path / "m-20240601-0000.txt").write_bytes(
        "DEMANDS (\n d ( Bern Zürich ) 1 3.125 UNLIMITED\n)".encode()
    )
    (tmp_path / "empty.xml").write_bytes(xml("20240531-2330"))
    (tmp_path / "README.txt").write_text("Matrices.")
    trace = read_trace(tmp_path)
    assert_clean(trace)
    assert "README.txt" in trace.notes[-2] and "empty.xml" in trace.notes[-1]
