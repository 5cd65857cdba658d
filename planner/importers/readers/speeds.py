"""Circuits as people name them: 10GE, 2x100G, STM-64, DS-3."""

import re

from planner.importers.units import mbps_per, unit_in

_MBPS_PER_OC = 51.84  # SONET's OC-1; SDH's STM-1 is three of them
_MOST_CIRCUITS = 1024
_NAMED = {
    "t1": 1.544, "ds1": 1.544, "e1": 2.048, "e3": 34.368, "t3": 44.736, "ds3": 44.736,
    "fe": 100.0, "fastethernet": 100.0, "ge": 1e3, "gbe": 1e3, "gige": 1e3, "gigabitethernet": 1e3,
    "tengige": 1e4, "tengigabitethernet": 1e4, "fortygige": 4e4, "hundredgige": 1e5,
}  # fmt: skip
_CIRCUIT = re.compile(
    r"(?<![\w.,])(?:(?P<before>\d{1,4}) ?[x×*] ?)?(?:"
    r"(?P<carrier>OC|STM)-? ?(?P<level>\d{1,3})c?"
    r"|(?P<figure>\d{1,12}(?:\.\d+|,\d\d?)?)[- ]?(?:"
    r"(?P<ethernet>G(?:b?E|ig(?:E|abits?(?: ?Ethernet)?)?|BASE-[a-z\d-]+))"
    r"|(?P<unit>(?!(?-i:[mt])\b)[kMGT](?:b(?:its?)?(?:/s(?:ec)?|ps)?)?))"
    r"|(?P<named>(?:DS|(?-i:[TE]))-?[13]|FE|G(?:b|ig-?)?E|(?:Fast|(?:Ten ?)?Gigabit) ?Ethernet"
    r"|(?:Ten|Forty|Hundred)GigE)"
    r")(?: ?\(?[x×*] ?(?P<after>\d{1,4})\)?| ?\((?P<times>\d{1,4}) ?[x×]\))?(?!\w|[-/.]\d)",
    re.IGNORECASE,
)
_INEXACT = re.compile(
    r"[<>≤≥]|\d ?[a-z/]{0,6} ?(?:-|–|to|or) ?\d+(?:\.\d+)? ?[kMG]|\b(?:n ?[x×*]|dual|double|multiple)"
    r"|\d ?[kMG][a-z]{0,3}/\d|(?-i:[kMGT]B(?:/s|ps))",  # in a label, GB/s is as often meant as bits
    re.IGNORECASE,
)


def circuits(cell: str) -> list[float]:
    """The Mbit/s of each circuit in a cell that names nothing else, such as 2x100G + 10G."""
    found = [_CIRCUIT.fullmatch(part.strip()) for part in cell[:200].split("+")]
    each = [_speeds(one) if one else [] for one in found]
    return [mbps for speeds in each for mbps in speeds] if all(each) else []


def circuits_in(label: str) -> list[float]:
    """Likewise for a label with other words. A range or a choice of speeds gives none."""
    if _INEXACT.search(label := label[:200]):
        return []
    found = list(map(_speeds, _CIRCUIT.finditer(label)))
    totals = sorted(map(sum, found))
    is_one = totals and totals[-1] <= 1.05 * totals[0] and "+" not in label  # 2xE3 (68Mbps) says it twice
    return circuits(label) or (max(found, key=len) if is_one or len(found) == 1 else [])


def _speeds(found: re.Match[str]) -> list[float]:
    if found["carrier"]:
        mbps = round(int(found["level"]) * _MBPS_PER_OC * (3 if found["carrier"].upper() == "STM" else 1), 2)
    elif found["named"]:
        mbps = _NAMED[re.sub("[- ]", "", found["named"].lower())]
    else:
        per_figure = 1e3 if found["ethernet"] else mbps_per(found["unit"]) or 0
        mbps = float(found["figure"].replace(",", ".")) * per_figure
    count = int(found["before"] or 1) * int(found["after"] or found["times"] or 1)
    return [mbps] * count if mbps and count <= _MOST_CIRCUITS else []


def heading_unit(heading: str) -> float | None:
    """Mbit/s in a figure of 1 under this heading. IF-MIB has ifSpeed in bit/s, and ifHighSpeed in Mbit/s."""
    if (unit := unit_in(heading)) and unit.kind == "rate":
        return unit.megabits
    return {"ifspeed": 1e-6, "ifhighspeed": 1.0}.get(re.sub("[_ ]", "", heading.lower()))
