"""What the lab needs from the machine, and how to get whatever is missing."""

import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# A user's PATH often lacks the folders where Debian keeps these.
SEARCH_PATH = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/local/sbin", "/usr/sbin", "/sbin"])
UNSHARE = ("unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc")
FRESH_SYSFS = "mount -t sysfs sysfs /sys"  # or /sys would list the machine's devices and not the lab's

_PROGRAMS = {  # by Debian package
    "openvswitch-switch": ("ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl"),
    "mininet": ("mnexec",),
    "iproute2": ("ip", "tc"),
    "net-tools": ("ifconfig",),
    "ethtool": ("ethtool",),
    "util-linux": ("unshare",),
}
FRAMEWORKS = {"os-ken": ("os_ken", "pip install os-ken"), "ryu": ("ryu", "run scripts/install-ryu")}


@dataclass(frozen=True)
class Requirement:
    name: str
    met: bool
    remedy: str


def requirements(framework: str = "os-ken") -> Iterator[Requirement]:
    """Each thing that a lab under this framework needs. What cannot be tried yet is left out."""
    linux = sys.platform.startswith("linux")
    yield Requirement("Linux", linux, "use a Linux machine or virtual machine")
    if not linux:
        return
    root = os.geteuid() == 0
    yield Requirement("root", root, "run it with sudo")
    for package, programs in _PROGRAMS.items():
        found = all(shutil.which(program, path=SEARCH_PATH) for program in programs)
        yield Requirement(package, found, f"apt-get install {package}")
    if root and shutil.which("unshare", path=SEARCH_PATH):
        yield Requirement("private namespaces", _can_unshare(), "in a container, start it with --privileged")
    yield Requirement("/dev/net/tun", Path("/dev/net/tun").exists(), "modprobe tun")
    module, remedy = FRAMEWORKS[framework]
    yield Requirement(framework, importlib.util.find_spec(module) is not None, remedy)


def why_no_lab(framework: str = "os-ken", power: str = "none") -> str | None:
    """One sentence on what is missing, or None if the lab can run."""
    missing = [f"{need.name} ({need.remedy})" for need in requirements(framework) if not need.met]
    if power == "gnmi" and not all(map(importlib.util.find_spec, ("grpc", "pygnmi", "trustme"))):
        missing.append("the gnmi extra (in the checkout, pip install '.[gnmi]')")
    return f"the lab needs {', '.join(missing)}" if missing else None


def _can_unshare() -> bool:
    trial = [*UNSHARE, "sh", "-c", FRESH_SYSFS]
    return subprocess.run(trial, env={"PATH": SEARCH_PATH}, capture_output=True, check=False).returncode == 0
