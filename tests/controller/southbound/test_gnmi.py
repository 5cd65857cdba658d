"""The gNMI driver and `greente discover`, against a real gNMI server over TLS."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest
import trustme

from greente_app.config.gnmi import Control
from greente_app.enforce.switchboard import Switchboard
from greente_app.model.gnmi_paths import GnmiPath
from greente_app.southbound.drivers import Target
from greente_app.southbound.gnmi.client import DeviceError
from greente_app.southbound.gnmi.platform import Component, Interface, Platform, input_watts, supplies_in
from greente_app.southbound.gnmi.tree import graft, leaf
from mininet_topos.devices.openconfig import document
from planner.errors import GreenTEError, InputError
from planner.files.scenario import load_scenario
from planner.importers.regional import regional_scenario
from tests.cli.support import greente
from tests.controller.southbound.devices import running_devices

REGIONAL = regional_scenario()
CARD, ENGINE, CHASSIS = (
    Target("Turin", 1, group="lc1"),
    Target("Turin", 1, group="lc1/e0"),
    Target("Turin", 1),
)
EDGE = ["s1-eth1"]


@pytest.fixture
def devices(tmp_path):
    with running_devices(REGIONAL, tmp_path) as running:
        running.turin = running.servers["Turin"]
        running.dark.update(("Turin", port) for port in ("1/0", "1/1", "1/8", "1/9"))
        yield running


def until(condition, board=None):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        if board:
            board.step()
        time.sleep(0.005)


def board_for(settings):
    board = Switchboard(time, lambda: True)
    board.configure(settings)
    return board


def carry_out(board, target, on, seconds=30, edge=EDGE):
    order = board.order(target, on, seconds, edge)
    until(lambda: order.done, board)
    return order


def answer(call):
    until(lambda: call.answer)
    return call.answer


@pytest.mark.parametrize(
    "quirk",
    ["omits_defaults", "needs_name", "ignores_replace", "leaf_by_leaf", "no_used_power", "keeps_ports"],
)
def test_parts_go_off_and_on_and_the_supplies_show_it_whatever_the_quirk(devices, quirk, monkeypatch):
    monkeypatch.setenv("grpc_proxy", "http://127.0.0.1:9")
    devices.turin.quirks.add(quirk)
    board, hardware = board_for(devices.config()), devices.turin.hardware
    assert answer(board.driver.meter("Turin")).watts == pytest.approx(hardware.watts, rel=0.02)
    for target in (ENGINE, CARD):
        assert carry_out(board, target, False).confirmed and hardware.parts[target.group].status == "DISABLED"
    assert answer(board.driver.meter("Turin")).watts == pytest.approx(hardware.watts, rel=0.02)
    assert hardware.watts < 0.92 * hardware.all_on_watts
    for target in (CARD, ENGINE):
        assert carry_out(board, target, True).confirmed and hardware.parts[target.group].status == "ACTIVE"


def test_nothing_is_sent_for_a_part_that_holds_a_live_port_or_an_edge_port(devices):
    board = board_for(devices.config())
    devices.dark.remove(("Turin", "1/9"))
    assert carry_out(board, CARD, False).error == "it holds port 1/9, which is up"
    assert carry_out(board, CHASSIS, False).error.startswith("it holds port")
    assert carry_out(board, ENGINE, False, edge=["1/0"]).error == "it holds edge port 1/0"
    assert "'eth7' is not among its interfaces" in carry_out(board, ENGINE, False, edge=["eth7"]).error
    assert "no component named 'lc5'" in carry_out(board, CARD._replace(group="lc5"), False).error
    plain = {"Turin": {**devices.settings["devices"]["Turin"], "controls": []}}
    assert "is no line card" in carry_out(board_for(devices.config(devices=plain)), ENGINE, False).error
    assert devices.turin.sets == []


@pytest.mark.parametrize("within", [(), ("port", "card", "chassis")])
def test_a_live_port_whose_engine_is_not_told_keeps_the_engine_on(within):
    parts = {"engine": Component("INTEGRATED_CIRCUIT", "card", "ACTIVE", None)}
    platform = Platform(parts, {"et-1": Interface(True, within, None)}, frozenset(), None)
    assert "does not say whether it holds port et-1" in platform.objection("engine", (), whole=False)


def test_an_order_that_is_accepted_and_ignored_is_not_confirmed(devices):
    devices.turin.quirks.add("ignores_sets")
    board = board_for(devices.config(timeout_seconds=2))
    order = carry_out(board, ENGINE, False, seconds=0)
    assert order.error == "it did not confirm that the power is off" and len(devices.turin.sets) == 1


def test_a_device_that_hangs_holds_up_no_other_and_each_call_ends(devices):
    devices.servers["Milan"].quirks.add("hangs")
    board, milan = board_for(devices.config(timeout_seconds=120)), ENGINE._replace(router="Milan")
    hanging = [board.driver.read(milan, urgent=urgent) for urgent in (True, False) for _ in range(6)]
    assert carry_out(board, ENGINE, False).confirmed and not any(call.answer for call in hanging)
    assert (
        carry_out(board_for(devices.config(timeout_seconds=0.2)), milan, True).error
        == "no answer within 0.2 s"
    )


def test_a_stranger_is_not_trusted_and_the_password_is_never_repeated(devices, tmp_path):
    def error(**changes):
        return carry_out(board_for(devices.config(**changes)), ENGINE, True).error

    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    (tmp_path / "wrong").write_text("guess\n")
    misnamed = {"Turin": {**devices.settings["devices"]["Turin"], "tls_name": "milan.example.net"}}
    for changes in ({"tls_ca": "other.pem"}, {"tls_ca": None}, {"devices": misnamed}):
        assert error(**changes).startswith("TLS with 127.0.0.1")
    assert error(password_file="wrong") == "it refused the login" and devices.turin.sets == []
    devices.turin.quirks.add("refuses")
    assert error() == "it answered PERMISSION_DENIED (greente:*** may only read)"
    assert devices.password not in repr(devices.config()) + devices.config().model_dump_json()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"password": "secret"}, "gnmi.password: keep it in a file"),
        ({"password_file": "none"}, "gnmi.password_file: there is no file"),
        ({"password_file": None}, "username and password_file go together"),
        ({"devices": {"A": "paris"}}, "gnmi.devices.A.address: 'paris' is not a host and a port"),
        ({"devices": {"A": {"address": "a:1", "model": "x"}}}, "no model is named 'x'"),
        ({"devices": {"A": {"address": "a:1", "plaintext": True}}}, "never sent in plaintext"),
        ({"models": {"simulated": {"chassis": {}}}}, "give its component and a path"),
        ({"models": {"simulated": {"controls": [{"path": "a b"}]}}}, "'a b' is not a path"),
        ({"models": {"simulated": {"controls": [{"path": "/a[b={slot}]"}]}}}, "{slot} is none of"),
    ],
)
def test_bad_settings_are_named(devices, changes, message):
    with pytest.raises(InputError) as error:
        devices.config(**changes)
    assert str(error.value).startswith(str(devices.path)) and message in str(error.value)
    assert "secret" not in str(error.value)


def test_nothing_may_be_powered_off_until_it_is_listed(devices):
    models = {"big": {"power_off": "lc1*"}}
    own = {
        "A": "a:1",
        "B": {"address": "b:1", "model": "big"},
        "C": {"address": "c:1", "model": "big", "power_off": []},
    }
    settings = devices.config(models=models, devices=own)
    asked = [(router, group) for router in "ABCD" for group in (None, "lc0", "lc1/e0")]
    assert [one for one in asked if settings.powers_off(*one)] == [("B", "lc1/e0")]


def test_a_groups_name_fills_keys_and_cannot_change_a_path():
    control = Control(
        component="FPC{0}:NPU{1}", path="vendor:/fpc[slot={0}]/pfe[id={component}][x={group}]/power"
    )
    path = control.path_for(control.path, "lc3]/e[4")
    assert path.origin == "vendor" and [step.name for step in path.steps] == ["fpc", "pfe", "power"]
    assert dict(path.steps[1].keys) == {"id": "FPC3:NPU4", "x": "lc3]/e[4"}


@pytest.mark.parametrize(
    ("depth", "value"),
    [
        (4, "x:ACTIVE"),
        (4, {"x:oper-status": "x:ACTIVE"}),
        (3, {"x:oper-status": "x:ACTIVE"}),
        (2, {"x:component": [{"name": "a:b", "state": {"oper-status": "x:ACTIVE"}}]}),
        (0, {"x:components": {"component": [{"name": "a:b", "state": {"oper-status": "x:ACTIVE"}}]}}),
    ],
)
def test_an_answer_may_start_at_any_depth(depth, value):
    path, tree = GnmiPath.parse("/components/component[name=a:b]/state/oper-status"), {}
    graft(tree, [(name, dict(keys)) for name, keys in path.steps[:depth]], value)
    assert leaf(tree, path) == "x:ACTIVE"


def test_a_dc_supply_counts_and_one_that_gives_no_reading_spoils_the_sum():
    supply = {"state": {"type": "POWER_SUPPLY", "oper-status": "ACTIVE"}}
    parts = {
        "dc": {**supply, "power-supply": {"state": {"input-voltage": "wkAAAA==", "input-current": "2.5"}}}
    }
    tree = {"components": {"component": parts}}
    assert input_watts(tree, supplies_in(tree)) == 48 * 2.5
    parts["mute"] = supply
    with pytest.raises(DeviceError, match="supply mute gives no input voltage"):
        input_watts(tree, supplies_in(tree))


def test_discovery_changes_nothing_and_finds_the_groups_and_cables(devices, tmp_path):
    def cables(scenario):
        return {
            frozenset({(link.a, one.a_port, one.a_group), (link.b, one.b_port, one.b_group)})
            for link in scenario.links
            for one in link.cables
        }

    def groups(scenario):
        return {(r.name, one.name, one.parent, one.always_on) for r in scenario.routers for one in r.groups}

    devices.dark.clear()
    devices.servers["Milan"].quirks.update(("leaf_by_leaf", "no_used_power"))
    devices.config()
    done = greente("discover", "--config", devices.path, "-o", tmp_path / "found.yaml")
    found = load_scenario(tmp_path / "found.yaml")
    assert (cables(found), groups(found)) == (cables(REGIONAL), groups(REGIONAL))
    assert "Milan: it gives no used-power" in done.stderr and "'s1-eth1'" in done.stderr
    assert found.routers[0].power_w == pytest.approx(
        devices.turin.hardware.parts["Chassis 0"].watts, rel=0.04
    )
    assert not any(server.sets for server in devices.servers.values())

    devices.turin.stop()
    with pytest.raises(GreenTEError, match=r"Turin: cannot reach 127\.0\.0\.1"):
        greente("discover", "--config", devices.path, "-o", tmp_path / "again.yaml")
    assert not (tmp_path / "again.yaml").exists()


def test_what_is_sent_and_what_is_simulated_fit_the_openconfig_models(devices, tmp_path):
    """OPENCONFIG_MODELS names a checkout of github.com/openconfig/public."""
    if not (shutil.which("yanglint") and (checkout := os.environ.get("OPENCONFIG_MODELS"))):
        pytest.skip("needs yanglint, and OPENCONFIG_MODELS")
    files = {file.stem: file for file in Path(checkout).glob("*/**/*.yang")}
    names = "platform platform-types platform-linecard platform-psu platform-port interfaces if-ethernet lldp"
    modules = [*(files[f"openconfig-{name}"] for name in names.split()), files["iana-if-type"]]
    folders = [f"--path={folder}" for folder in sorted({file.parent for file in files.values()})]

    def complaint(kind, data):
        (tmp_path / "data.json").write_text(json.dumps(data))
        command = ["yanglint", "-Q", f"--type={kind}", *folders, *modules, tmp_path / "data.json"]
        return subprocess.run(command, capture_output=True).returncode

    def as_config(request):
        component = {}
        for update in request.update:
            components, entry, *inner, last = update.path.elem
            assert (update.path.origin, components.name, entry.name) == (
                "openconfig",
                "components",
                "component",
            )
            component.update(entry.key)
            node = component
            for step in inner:  # a path names no modules, and JSON must
                node = node.setdefault(
                    step.name.replace("linecard", "openconfig-platform-linecard:linecard"), {}
                )
            node[last.name] = json.loads(update.val.json_ietf_val)
        return {"openconfig-platform:components": {"component": [component]}}

    board = board_for(devices.config())
    for on in (False, True):
        assert carry_out(board, CARD, on).confirmed
        assert not complaint("config", sent := as_config(devices.turin.sets[-1]))
    assert complaint("config", json.loads(json.dumps(sent).replace("POWER_ENABLED", "ON")))
    assert not complaint("get", document(devices.turin.hardware, ()))
