"""The topologies for Mininet's own command:

    mn --custom mininet_topos/topos.py --topo nine --controller remote
    mn --custom mininet_topos/topos.py --topo scenario,FILE --controller remote

The system's `mn` runs under the system's Python, which lacks GreenTE's dependencies. So the scenario
is read in another process, by the Python that GreenTE is installed in.
"""

import inspect
import json
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any


def _import_root() -> Path:
    # `mn` executes this file's text and sets no __file__.
    return Path(inspect.getfile(_import_root)).resolve().parents[1]


def _greente_python() -> str:
    """The Python of the environment that holds this file, else of the checkout's, else this one."""
    root = _import_root()
    for environment in (*root.parents[:3], root / ".venv"):
        if (environment / "pyvenv.cfg").exists():
            return str(environment / "bin" / "python")
    return sys.executable


def _backbone(scenario: str, datapath: str | None = None) -> Any:
    described = subprocess.run(
        [_greente_python(), "-m", "mininet_topos.describe", str(scenario)],
        stdout=subprocess.PIPE,
        check=False,
    )
    if described.returncode:
        # Not an exception: `mn` answers those by killing every switch and controller on the machine.
        sys.exit(described.returncode)
    sys.path.append(str(_import_root()))
    from mininet_topos.topology import Backbone
    from mininet_topos.wiring import Wiring

    return Backbone(Wiring.from_dict(json.loads(described.stdout)), datapath)


topos = {
    "scenario": _backbone,
    **{network: partial(_backbone, network) for network in ("nine", "newyork", "france", "nobel-eu")},
}
