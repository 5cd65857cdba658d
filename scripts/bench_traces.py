"""Measures how the time and memory of reading a trace grow with its length.

The trace is written again wide and long, once and ten times as long, and each is read in a fresh process.
"""

import argparse
import subprocess
import sys
import tempfile
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from planner.importers.trace import read_trace
from planner.model.trace import Trace

# The peak comes from /proc: getrusage would count this parent's memory too.
READER = """
import re, sys, time
from planner.importers.trace import read_trace
start = time.process_time()
figures = read_trace(sys.argv[1]).mbps.size
seconds = time.process_time() - start
print(figures, seconds, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def write_repeated(trace: Trace, path: Path, layout: str, repeats: int) -> None:
    span = np.ptp(trace.times) + np.median(np.diff(trace.times))
    if layout == "wide":
        header = "timestamp," + ",".join(map(">".join, trace.pairs))
        rows = [[",".join(f"{rate:.3f}" for rate in rates)] for rates in trace.mbps.tolist()]
    else:
        header = "time,source,destination,rate"
        rows = [
            [f"{src},{dst},{rate:.3f}" for (src, dst), rate in zip(trace.pairs, rates, strict=True)]
            for rates in trace.mbps.tolist()
        ]
    with path.open("w", encoding="utf-8") as file:
        print(header, file=file)
        for repeat in range(repeats):
            for time, lines in zip(trace.times + repeat * span, rows, strict=True):
                stamp = datetime.fromtimestamp(time, timezone.utc).strftime("%Y-%m-%dT%H:%M:%S,")
                print(stamp + f"\n{stamp}".join(lines), file=file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", type=Path)
    parser.add_argument("--repeats", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--layouts", nargs="+", choices=["wide", "long"], default=["wide", "long"])
    arguments = parser.parse_args()
    trace = read_trace(arguments.trace)
    print("| layout | length | figures | file | CPU time | per million figures | peak memory |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.csv")
        for layout in arguments.layouts:
            for repeats in arguments.repeats:
                write_repeated(trace, path, layout, repeats)
                output = subprocess.check_output([sys.executable, "-c", READER, path], text=True)
                figures, seconds, peak_kb = map(float, output.split())
                print(
                    f"| {layout} | {repeats}× | {figures:,.0f} | {path.stat().st_size / 2**20:.0f} MB | "
                    f"{seconds:.1f} s | {1e6 * seconds / figures:.2f} s | {peak_kb / 1024:.0f} MB |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
