"""Reaching etcd: several addresses, TLS and passwords, and what the config refuses."""

import json

import pytest
import requests
import trustme

from greente_app.config import load_config
from greente_app.config.cluster import ClusterConfig
from greente_app.store.etcd import Etcd, EtcdError
from planner.errors import InputError
from tests.controller.cluster.conftest import free_port


def loaded(folder, **cluster):
    (folder / "config.json").write_text(json.dumps({"cluster": cluster}))
    return load_config(folder / "config.json").cluster


def test_a_dead_address_costs_one_call_and_no_proxy_is_used(etcd_url, monkeypatch):
    dead = f"http://127.0.0.1:{free_port()}"
    monkeypatch.setenv("http_proxy", dead)
    monkeypatch.setenv("no_proxy", "")
    etcd = Etcd(ClusterConfig(etcd=[dead, etcd_url]), 30)
    with pytest.raises(EtcdError, match=f"{dead}: Connection refused"):
        etcd.grant(60)
    lease = etcd.grant(60)
    assert etcd.refresh(lease)
    etcd.revoke(lease)
    assert not etcd.refresh(lease)


def test_both_sides_show_a_certificate(own_etcd, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        own := tmp_path / "own.pem"
    )
    flags = [f"--cert-file={own}", f"--key-file={own}", f"--trusted-ca-file={ca}", "--client-cert-auth"]
    url = own_etcd("https", flags, tls_ca=ca, tls_cert=own, tls_key=own)
    assert Etcd(loaded(tmp_path, etcd=url, tls_ca="ca.pem", tls_cert="own.pem", tls_key="own.pem"), 30).grant(
        9
    )
    with pytest.raises(EtcdError, match="its certificate is not trusted"):
        Etcd(loaded(tmp_path, etcd=url), 30).grant(9)
    with pytest.raises(EtcdError):
        Etcd(loaded(tmp_path, etcd=url, tls_ca="ca.pem"), 30).grant(9)


def test_a_password_opens_etcd_and_is_never_shown(own_etcd, tmp_path):
    url = own_etcd()
    with requests.Session() as session:
        session.trust_env = False
        for route, body in (
            ("user/add", {"name": "root", "password": "s3cret"}),
            ("role/add", {"name": "root"}),
            ("user/grant", {"user": "root", "role": "root"}),
            ("enable", {}),
        ):
            session.post(f"{url}/v3/auth/{route}", json=body, timeout=30).raise_for_status()
    (tmp_path / "password").write_text("s3cret\n")
    config = loaded(tmp_path, etcd=[url], username="root", password_file="password")
    etcd = Etcd(config, 30)
    assert etcd.commit({"key": 0}, [etcd.put("key", b"value", etcd.grant(60))])
    assert [entry.value for _, entry in etcd.read("key", "kez")] == [b"value"]
    assert "s3cret" not in repr(config)
    with pytest.raises(EtcdError, match="authentication failed") as refusal:
        Etcd(ClusterConfig(etcd=[url], username="root", password="gu3ss"), 30).grant(9)
    assert "gu3ss" not in str(refusal.value)


@pytest.mark.parametrize(
    ("cluster", "complaint"),
    [
        ({"etcd": []}, "cluster.etcd"),
        ({"etcd": ["127.0.0.1:2379"]}, "cluster.etcd"),
        ({"etcd": ["http://me:s3cret@127.0.0.1:2379"]}, "cannot hold a user, a password"),
        ({"lease_seconds": 0.5}, "cluster.lease_seconds"),
        ({"password": "s3cret"}, "username goes with password"),
        ({"username": "me", "password_file": "missing"}, "cluster.password_file: there is no file"),
        ({"tls_ca": "config.json"}, "must begin with https://"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, cluster, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        loaded(tmp_path, **{"etcd": ["http://127.0.0.1:2379"], **cluster})
    assert "s3cret" not in str(refusal.value)
