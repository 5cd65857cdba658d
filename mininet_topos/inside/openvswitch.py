"""A private Open vSwitch, whose database, sockets and logs all lie in one folder."""

import os
from pathlib import Path

from mininet_topos.inside.shell import run

_DAEMON = ("--detach", "--pidfile", "--log-file", "--verbose=syslog:off", "--verbose=console:err")


def start_open_vswitch(folder: Path, counter_lag_ms: int = 100) -> None:
    """Starts it, and points this process's `ovs-` commands at it."""
    folder.mkdir(exist_ok=True)
    os.environ.update(dict.fromkeys(("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR"), str(folder)))
    (folder / "conf.db").unlink(missing_ok=True)
    run("ovsdb-tool", "create")
    run("ovsdb-server", "--remote=punix:db.sock", *_DAEMON)
    # Counters lag by up to max-revalidator milliseconds, and the default is minutes on the lab's clock.
    run(
        "ovs-vsctl",
        "--no-wait",
        "init",
        "--",
        "set",
        "Open_vSwitch",
        ".",
        f"other_config:max-revalidator={counter_lag_ms}",
    )
    # Real switches do not wait for a core while the solver runs.
    run("nice", "-n", "-10", "ovs-vswitchd", *_DAEMON)
