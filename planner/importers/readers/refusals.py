"""Says what a file that cannot be read seems to be, and what to do about it."""

import re
from collections.abc import Mapping

from planner.errors import InputError
from planner.files.text import FilePath
from planner.importers.dialect import Dialect
from planner.importers.readers.series import time_columns
from planner.importers.readers.speeds import circuits
from planner.importers.tables.columns import Columns, shown
from planner.importers.tables.rows import NoTableError, likely_cells

_LINK_LIST = "list its links as a CSV of a,b,capacity"
_PICKLE = "load it in Python, and save it as CSV or with networkx.write_graphml"
# A sign near the start of the file, what the file then is, and how to convert it.
_FORMATS = (
    (
        r"^\s*(from|import) mininet\b|\.add(Link|Switch)\(",
        "a Python (Mininet) script",
        f"it is never run, so {_LINK_LIST}",
    ),
    (
        r"^(from [\w.]+ import \w|import [\w.]+( as \w+)?$|#!.*python)",
        "a Python script",
        f"it is never run, so {_LINK_LIST}",
    ),
    (
        r"(?i)(^|\*/)\s*(strict\s+)?(di)?graph\b[^\[\n:]*\s*\{",
        "Graphviz DOT",
        "convert it to GML with Graphviz's gv2gml",
    ),
    (r"<mxfile|<mxGraphModel", "a draw.io diagram", _LINK_LIST),
    (r"<domain[\s>]", "a TOTEM topology", _LINK_LIST),
    (r"<rrd>|<xport>", "RRDtool's XML", "save the rates as a CSV of time,device,interface,in_bps,out_bps"),
    (r"(?i)<!doctype html|<html[\s>]", "a web page", "download the raw file, or log in first"),
    (
        r"\A\s*<[?\w!]",
        "XML of an unknown kind",
        "the XML that is read is GraphML, GEXF, SNDlib's and TOTEM's matrices",
    ),
    (r"\Aversion https://git-lfs", "a Git LFS pointer", "fetch the file itself with git lfs pull"),
    (r"^# (HELP|TYPE) \w", "one scrape of Prometheus metrics", "fetch a range of times with --prometheus"),
    (
        r"^\S+ = (Counter(32|64)|Gauge32|STRING|INTEGER):",
        "one SNMP walk",
        "poll into a CSV of time,device,ifName,ifHCInOctets,ifHCOutOctets",
    ),
    (
        r"^Topology: \( ?\d+ Nodes",
        "a BRITE topology",
        "save its Edges section, with --header id,a,b,length,delay,capacity and a name for each other column",
    ),
    (
        r"^-?\d+ @\S+.* -> ",
        "a Rocketfuel map",
        "use REPETITA's copy, or its weights file with --header a,b,weight",
    ),
    (r"^NODE \S+\s*$", "a Network Weathermap configuration", _LINK_LIST),
    (
        r"^(hostname \S+\s*$|set interfaces \S+ |interface [A-Za-z-]+\d\S*\s*$)",
        "a router's configuration",
        "export its LLDP neighbours as a CSV of device,interface,neighbor,speed",
    ),
    (r"^\s*(network|module) \w+\s*(extends \w+\s*)?\{", "an OMNeT++ NED file", _LINK_LIST),
    (r"\A\(dp\d|\Accopy_reg", "a Python pickle", _PICKLE),
)
_BINARY = (
    (b"\x93NUMPY", "a NumPy array", "save it with numpy.savetxt"),
    (b"PAR1", "a Parquet file", "save it as CSV"),
    (b"\x89HDF", "an HDF5 file", "save it as CSV"),
    (b"MATLAB", "a MATLAB file", "save it as CSV"),
    (b"RRD\0", "an RRDtool database", "export it with rrdtool xport, and save that as CSV"),
    (b"SQLite format 3", "an SQLite database", "export its table with sqlite3 -header -csv"),
    (b"%PDF", "a PDF", _LINK_LIST),
    (b"\x89PNG", "a picture", _LINK_LIST),
    (
        (b"\xd4\xc3\xb2\xa1", b"\x0a\x0d\x0d\x0a"),
        "a packet capture",
        "sum it into a CSV of time,src,dst,bytes",
    ),
    ((b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"), "compressed, but not by gzip", "unpack it"),
    ((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), "a Python pickle", _PICKLE),
)

LINK_NEEDS = {"a": "one end of a link", "b": "its other end"}
TRAFFIC_NEEDS = {
    "time": "the time",
    "source": "the source",
    "destination": "the destination",
    "rate": "the rate",
}
PORT_NEEDS = {
    "time": "the time",
    "device": "the device",
    "interface": "the interface",
    "in": "the traffic in",
    "out": "the traffic out",
}


def refuse_binary(path: FilePath) -> None:
    """For a regular file only: a pipe can be read just once."""
    try:
        with open(path, "rb") as file:
            start = file.read(16)
    except OSError:
        return  # reading it as text will say why
    for sign, kind, advice in _BINARY:
        if start.startswith(sign):
            raise _foreign(path, kind, advice)


def refuse_foreign(text: str, path: FilePath) -> None:
    for sign, kind, advice in _FORMATS:
        if re.search(sign, text[:8192], re.MULTILINE):
            raise _foreign(path, kind, advice)


def _foreign(path: FilePath, kind: str, advice: str) -> InputError:
    return InputError(f"{path}: this seems to be {kind}, which is not read; {advice}")


def no_header(error: NoTableError, dialect: Dialect, example: str, *layouts: Mapping[str, str]) -> InputError:
    """Shows the line that is most like a header, and what it lacks for the nearest of the `layouts`."""
    rows = [cells for cells in map(likely_cells, error.lines) if len(cells) > 1]
    if not rows:
        return InputError(f"{error}; expected a table such as {example}") if error.lines else error

    def lacking(cells: list[str], needs: Mapping[str, str]) -> list[str]:
        columns = Columns(cells, dialect.columns)
        return [r for r in needs if not (time_columns(columns, dialect) if r == "time" else columns.has(r))]

    widths = [len(cells) for cells in rows]
    usual = max(widths, key=widths.count) if len(rows) > 2 else widths[-1]
    first = rows[widths.index(usual)]
    if any(re.fullmatch(r"[-+\d.,:/ TZ]+[kMG]?", cell) or circuits(cell) for cell in first):
        return InputError(
            f"{error}: its rows start with {shown(first)}. Add a header line such as {example}, "
            f"or give one as --header {example}"
        )
    needs = min(layouts, key=lambda needs: len(lacking(first, needs)) / len(needs))
    missing = lacking(first, needs) or list(needs)
    return InputError(
        f"{error} that it can read: {shown(first)} has no column for "
        f"{' or '.join(needs[role] for role in missing)}. Name it with "
        f"{' '.join(f'--column {role}=NAME' for role in missing)}. "
        f"If that line is data, add a header such as {example}, or give one with --header"
        + ". Traffic by interface also needs --link-loads"
        * (needs is PORT_NEEDS)
    )
