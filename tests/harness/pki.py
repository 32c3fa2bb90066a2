"""Certificates made by OpenSSL."""

import subprocess
from pathlib import Path

from .paths import tool


class Authority:
    """A certificate authority whose files are in `folder`."""

    def __init__(self, folder: Path, name: str = "ca") -> None:
        self.folder = folder
        self.cert, self.key = self._create(name, f"/CN={name}", "-addext", "keyUsage=keyCertSign")

    def issue(self, name: str, subject: str | None = None, address: str = "127.0.0.1") -> tuple[str, str]:
        """A certificate and its key, for a client or for a server at `address`."""
        extensions = ["-addext", "basicConstraints=CA:FALSE", "-addext", f"subjectAltName=IP:{address}"]
        return self._create(name, subject or f"/CN={name}", "-CA", self.cert, "-CAkey", self.key, *extensions)

    def _create(self, name: str, subject: str, *options: str) -> tuple[str, str]:
        cert, key = str(self.folder / f"{name}.pem"), str(self.folder / f"{name}.key")
        new_key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc", "-keyout", key]
        command = [str(tool("openssl")), "req", "-x509", *new_key, "-subj", subject, "-days", "2", "-out", cert]
        subprocess.run([*command, *options], check=True, capture_output=True)
        return cert, key
