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


def failure_reason(error: BaseException, *, has_route: bool = False) -> str:
    """Describe the innermost cause of an error. Raises `CannotTell` if this machine is at fault.

    An unreachable network is ours, unless we had a route to it: then a router on the way has said so.
    """
    while True:
        inner = error.exceptions[0] if isinstance(error, ExceptionGroup) else None
        inner = inner or error.__cause__ or error.__context__
        if inner is None or (isinstance(error, OSError) and error.errno):
            break
        error = inner
    if isinstance(error, ssl.SSLError):
        return f"TLS: {getattr(error, 'verify_message', None) or getattr(error, 'reason', None) or error}"
    if isinstance(error, socket.gaierror):
        if error.errno in _RESOLVER_ERRORS:
            raise CannotTell(f"our resolver failed: {error.strerror}") from error
    elif isinstance(error, OSError) and error.errno:
        if error.errno in LOCAL_ERRORS or (error.errno == errno.ENETUNREACH and not has_route):
            raise CannotTell(os.strerror(error.errno)) from error
        if isinstance(error, ConnectionError) or error.errno in _UNREACHABLE:
            return os.strerror(error.errno)
    return str(error) or type(error).__name__
