"""Why a connection failed, in a few words."""

import errno
import os
import socket
import ssl

from faultwatch_collectors.collector import CannotTell

LOCAL_ERRORS = (
    *(errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOBUFS),
    *(errno.EADDRNOTAVAIL, errno.EADDRINUSE, errno.EAGAIN),
    *(errno.ENETDOWN, errno.EAFNOSUPPORT),
)
"""This machine lacks descriptors, memory, ports or a network. These say nothing about the target."""

_RESOLVER_ERRORS = (socket.EAI_AGAIN, socket.EAI_FAIL, socket.EAI_MEMORY, socket.EAI_SYSTEM)
_UNREACHABLE = (errno.ENETUNREACH, errno.EHOSTUNREACH)


_OLD_CIPHERS = "if the server has only old ciphers, set tls.ciphers: DEFAULT"
_WEAK_KEYS = 'to accept it, set tls.ciphers: "DEFAULT:@SECLEVEL=0"'
_OLD_VERSION = 'for an old server, set tls.min_version: 1.0 and tls.ciphers: "DEFAULT:@SECLEVEL=0"'
# By a part of OpenSSL's message. The first that fits is given.
_TLS_ADVICE = {
    "mismatch": "if the certificate is for another name, set tls.server_name",
    "self-signed": "to trust it, set tls.ca_file",
    "self signed": "to trust it, set tls.ca_file",
    "issuer certificate": "to trust its authority, set tls.ca_file",
    "too weak": _WEAK_KEYS,
    "KEY_TOO_SMALL": _WEAK_KEYS,
    "WRONG_SIGNATURE_TYPE": _WEAK_KEYS,
    "CERTIFICATE_REQUIRED": "set tls.cert_file",
    "HANDSHAKE_FAILURE": f"{_OLD_CIPHERS}; if it wants a client certificate, set tls.cert_file",
    "INSUFFICIENT_SECURITY": _OLD_CIPHERS,
    "UNSUPPORTED_PROTOCOL": _OLD_VERSION,
    "PROTOCOL_VERSION": _OLD_VERSION,
    "UNRECOGNIZED_NAME": "set tls.server_name",
    "NO_APPLICATION_PROTOCOL": "the server refuses HTTP/1.1, so use a tcp probe",
    "WRONG_VERSION_NUMBER": "this port does not speak TLS",
    "RECORD_LAYER_FAILURE": "this port may not speak TLS",
}


class Explained(ConnectionError):
    """A failure whose own message says more than its cause does."""


def handshake_failure(error: BaseException) -> Explained:
    """Many servers hang up on a TLS client that they cannot agree with, and send no alert."""
    cause = _innermost(error)
    if isinstance(cause, ssl.SSLError) and "EOF" not in str(cause):
        return Explained(failure_reason(cause))
    if isinstance(cause, OSError) and not isinstance(cause, ssl.SSLError | ConnectionError):
        return Explained(failure_reason(cause, has_route=True))
    return Explained(f"TLS: the server hung up in the handshake; {_OLD_CIPHERS}")


def _innermost(error: BaseException) -> BaseException:
    while True:
        inner = error.exceptions[0] if isinstance(error, ExceptionGroup) else None
        inner = inner or error.__cause__ or error.__context__
        if inner is None or isinstance(error, Explained) or (isinstance(error, OSError) and error.errno):
            return error
        error = inner


def failure_reason(error: BaseException, *, has_route: bool = False) -> str:
    """Describe the innermost cause of an error. Raises `CannotTell` if this machine is at fault.

    An unreachable network is ours, unless we had a route to it: then a router on the way has said so.
    """
    error = _innermost(error)
    if isinstance(error, ssl.SSLError):
        reason = str(getattr(error, "verify_message", None) or getattr(error, "reason", None) or error)
        advice = next((advice for sign, advice in _TLS_ADVICE.items() if sign in reason), None)
        return f"TLS: {reason.removesuffix('.')}; {advice}" if advice else f"TLS: {reason}"
    if isinstance(error, socket.gaierror):
        if error.errno in _RESOLVER_ERRORS:
            raise CannotTell(f"our resolver failed: {error.strerror}") from error
    elif isinstance(error, OSError) and error.errno:
        if error.errno in LOCAL_ERRORS or (error.errno == errno.ENETUNREACH and not has_route):
            raise CannotTell(os.strerror(error.errno)) from error
        if isinstance(error, ConnectionError) or error.errno in _UNREACHABLE:
            return os.strerror(error.errno)
    return str(error) or type(error).__name__
