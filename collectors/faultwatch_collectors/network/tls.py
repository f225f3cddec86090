"""TLS settings, and the check of a server certificate's expiry."""

import ssl
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from faultwatch_collectors.collector import CannotTell
from faultwatch_models.status.condition import Status
from faultwatch_models.values import Record, format_time

_VERSIONS = {
    "1.0": ssl.TLSVersion.TLSv1,
    "1.1": ssl.TLSVersion.TLSv1_1,
    "1.2": ssl.TLSVersion.TLSv1_2,
    "1.3": ssl.TLSVersion.TLSv1_3,
}


class Tls(Record):
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    server_name: str | None = None
    verify: bool = True
    ciphers: str | None = None
    min_version: Annotated[Literal["1.0", "1.1", "1.2", "1.3"], BeforeValidator(str)] = "1.2"

    @field_validator("ciphers")
    @classmethod
    def _check_ciphers(cls, ciphers: str | None) -> str | None:
        try:
            if ciphers is not None:
                ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).set_ciphers(ciphers)
        except (ssl.SSLError, ValueError):
            raise ValueError(
                f"{ciphers!r} selects no cipher; write an OpenSSL list, such as DEFAULT"
            ) from None
        return ciphers

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.ca_file and not self.verify:
            raise ValueError("ca_file has no effect with verify: false; remove one of them")
        return self

    def context(self, folder: Path, protocol: str | None = None) -> ssl.SSLContext:
        """Raises `CannotTell`, not `OSError`: a bad local file says nothing about the server."""
        names = self.ca_file, self.cert_file, self.key_file
        ca, cert, key = (folder / name if name else None for name in names)
        try:
            versions = tuple(path.stat().st_mtime_ns for path in (ca, cert, key) if path)
            return _ssl_context(
                ca, cert, key, self.verify, self.ciphers, self.min_version, protocol, versions
            )
        except OSError as error:
            files = error.filename or " or ".join(filter(None, names))
            why = "it must be PEM, with no passphrase" if isinstance(error, ssl.SSLError) else error.strerror
            raise CannotTell(f"{files} cannot be loaded: {why}") from None


@lru_cache(maxsize=256)
def _ssl_context(
    ca: Path | None,
    cert: Path | None,
    key: Path | None,
    verify: bool,
    ciphers: str | None,
    min_version: str,
    protocol: str | None,
    _versions: tuple[int, ...],
) -> ssl.SSLContext:
    context = ssl.create_default_context(cafile=ca)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        context.minimum_version = _VERSIONS[min_version]
    if ciphers:
        context.set_ciphers(ciphers)
    if protocol:
        context.set_alpn_protocols([protocol])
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
