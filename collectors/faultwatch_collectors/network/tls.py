"""TLS settings, and the check of a server certificate's expiry."""

import ssl
from functools import lru_cache
from pathlib import Path
from typing import Self

from pydantic import model_validator

from faultwatch_collectors.collector import CannotTell
from faultwatch_models.status.condition import Status
from faultwatch_models.values import Record, format_time


class Tls(Record):
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    server_name: str | None = None
    verify: bool = True

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.ca_file and not self.verify:
            raise ValueError("ca_file has no effect with verify: false; remove one of them")
        return self

    def context(self, folder: Path) -> ssl.SSLContext:
        """Raises `CannotTell`, not `OSError`: a bad local file says nothing about the server."""
        names = self.ca_file, self.cert_file, self.key_file
        ca, cert, key = (folder / name if name else None for name in names)
        try:
            versions = tuple(path.stat().st_mtime_ns for path in (ca, cert, key) if path)
            return _ssl_context(ca, cert, key, self.verify, versions)
        except OSError as error:
            files = error.filename or " or ".join(filter(None, names))
            why = "it must be PEM, with no passphrase" if isinstance(error, ssl.SSLError) else error.strerror
            raise CannotTell(f"{files} cannot be loaded: {why}") from None


@lru_cache(maxsize=256)
def _ssl_context(
    ca: Path | None, cert: Path | None, key: Path | None, verify: bool, _versions: tuple[int, ...]
) -> ssl.SSLContext:
    context = ssl.create_default_context(cafile=ca)
    if not verify:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if cert:
        # With no password at all, OpenSSL would ask for one at the terminal.
        context.load_cert_chain(cert, key, password="")
    return context


def certificate_expiry(connection: ssl.SSLObject | None) -> float | None:
    """When the server's certificate runs out, if it was verified."""
    certificate = connection.getpeercert() if connection else None
    return ssl.cert_time_to_seconds(str(certificate["notAfter"])) if certificate else None


def certificate_status(
    detail: str, expires: float | None, now: float, notice: float | None
) -> tuple[Status, str]:
    """Up, or degraded if the certificate runs out within the notice."""
    if notice and expires is not None and expires - now < notice:
        return Status.DEGRADED, f"{detail}; the certificate expires at {format_time(expires)}"
    return Status.UP, detail
