"""A throwaway authority, certificate and password for simulated devices."""

import secrets
from dataclasses import dataclass
from pathlib import Path

USERNAME = "greente"
CA_FILE, PASSWORD_FILE = "devices-ca.pem", "devices-password"


@dataclass(frozen=True)
class Credentials:
    certificate: bytes
    key: bytes
    password: str

    @classmethod
    def issue(cls, folder: Path) -> "Credentials":
        """Leaves in the folder the two files that a client needs."""
        import trustme

        authority, password = trustme.CA(), secrets.token_urlsafe(16)
        issued = authority.issue_cert("127.0.0.1")
        (folder / CA_FILE).write_bytes(authority.cert_pem.bytes())
        (folder / PASSWORD_FILE).touch(0o600)
        (folder / PASSWORD_FILE).write_text(password)
        return cls(issued.cert_chain_pems[0].bytes(), issued.private_key_pem.bytes(), password)
