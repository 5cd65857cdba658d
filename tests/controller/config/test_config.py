"""Config files, good and bad."""

import re
from pathlib import Path

import pytest
import trustme

from greente_app.config import Config, load_config
from planner.errors import InputError

ROOT = Path(__file__).parents[3]
SWITCHES = """
switches:
  - {name: NO, dpid: 0000000000000010, edge: [{port: 1, prefixes: 10.0.1.0/24}]}
  - {name: 7, dpid: 0x1f, edge: [{port: 1, prefixes: [10.0.2.0/24]}]}
  - {name: C, dpid: "00:00:00:00:00:00:00:2a"}
  - {name: D, dpid: 12}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "config.yaml").write_text(text, encoding=encoding)
        return load_config(tmp_path / "config.yaml")

    return load


def test_the_example_is_valid_and_protects_links():
    config = load_config(ROOT / "examples" / "controller.yaml")
    assert (config.policy.protection, config.timing.chassis_wake_seconds) == ("link", 300)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_values_mean_what_the_person_meant(load, encoding):
    settings = "mode: Recommend\ntiming: {drain_seconds: 500 ms}\npolicy: {max_utilization: 60%}\npins:\n"
    config = load(SWITCHES + settings + "defaults: {card_capacity_mbps: 1e3}", encoding)
    assert [(one.name, one.dpid) for one in config.switches] == [("NO", 16), ("7", 31), ("C", 42), ("D", 12)]
    assert (config.mode, config.timing.drain_seconds, config.policy.max_utilization) == (
        "recommend",
        0.5,
        0.6,
    )
    assert config.defaults.card_capacity_mbps == 1000


def test_everything_listens_on_loopback_by_default(load):
    config = load("version: 1")
    assert config.api.host == config.openflow.host == "127.0.0.1"


def test_files_are_found_beside_the_config_and_its_policy_lies_over_the_scenarios(load, tmp_path):
    (tmp_path / "token").write_text("s3cret\n")
    (tmp_path / "net.yaml").write_text(
        "policy: {gamma: 3, max_switch_ons: 2}\nlinks: [{a: NO, b: C, card_capacity_mbps: 1G}]"
    )
    config = load(
        SWITCHES + "scenario: net.yaml\npolicy: {gamma: 1}\napi: {host: 0.0.0.0, token_file: token}"
    )
    assert (config.policy.gamma, config.policy.max_switch_ons) == (1, 2)
    assert config.api.token.get_secret_value() == "s3cret" and "s3cret" not in repr(config)
    assert config.database == tmp_path / "greente.db"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("api: {host: 0.0.0.0}", "api.*needs a token"),
        ("api: {host: '::', token: ''}", "api.*token"),
        ("api: {token_file: nowhere}", "api.token_file: there is no file"),
        ("openflow: {tls_key: key.pem}", "openflow.*go together"),
        ("openflow: {tls_cert: cert.pem, tls_key: key.pem}", "openflow.*tls_ca"),
        ("api: {tls_cert: cert.pem, tls_key: other.pem}", "api: the TLS files"),
        ("openflow: {host: example}", "openflow.host"),
        ("clock: {timezone: Mars/Olympus}", "clock.timezone.*no time zone"),
        ("clock: {speed: 60}", "need a start"),
        ("timing: {drain_second: 1}", "drain_second"),
        ("timing: {confirm_seconds: 0}", "timing.confirm_seconds"),
        ("version: 2", "version"),
        ("database: ''", "database"),
        ("pins: {routers: [Q]}", "no switch is named 'Q'"),
        ("pins: {maintenance: [C-Q]}", "'C-Q' is neither"),
        ("policy: {objective: cost}", "policy.objective"),
        ("webhook: {url: 'ftp://power'}", "webhook.url"),
        ("scenario: {links: [{a: C, b: Q, card_capacity_mbps: 1}]}", "none is named 'Q'"),
        ("scenario: {routers: [C, D], links: [], demands: [{src: C, dst: D, mbps: 1}]}", "'C' needs an edge"),
        ("  - {name: E, dpid: 12}", "dpid 0xc is given 2 times"),
        (
            "  - {name: E, dpid: 13, edge: [{port: 1, prefixes: [10.0.1.0/24, 10.0.1.0/24]}]}",
            "1 of 'E' is given 2 times",
        ),
        (
            "  - {name: E, dpid: 13, edge: [{port: 1, prefixes: 10.0.9.1/24}]}",
            r"switches\[4\].edge\[0\].prefixes",
        ),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(load, tmp_path, text, complaint):
    if "pem" in text:
        authority = trustme.CA()
        authority.cert_pem.write_to_path(tmp_path / "cert.pem")
        authority.private_key_pem.write_to_path(tmp_path / "key.pem")
        trustme.CA().private_key_pem.write_to_path(tmp_path / "other.pem")
    with pytest.raises(InputError, match=f"(?s)config.yaml.*{complaint}"):
        load(SWITCHES + text)


def test_every_setting_is_in_the_manual():
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("config.md", "power.md"))
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", manual))))
    schema = Config.model_json_schema()
    planners = {"Scenario", "Router", "Group", "Link", "Cable", "Period", "Demand", "Site", "Policy"}
    sections = [schema, *(one for name, one in schema["$defs"].items() if name not in planners)]
    assert {name for section in sections for name in section["properties"]} - words == set()


def test_an_address_belongs_to_the_port_with_the_longest_prefix(load):
    config = load(SWITCHES.replace("10.0.2.0/24", "0.0.0.0/0"))
    assert [config.routing.homes_of(address)[0].end for address in ("10.0.1.255", "10.0.2.0")] == [
        (16, 1),
        (31, 1),
    ]
    assert load(SWITCHES).routing.homes_of("10.0.3.1") == ()
