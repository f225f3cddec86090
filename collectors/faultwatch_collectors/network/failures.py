"""Why a connection failed, in a few words."""

import errno
import os
import ssl

from faultwatch_collectors.collector import CannotTell

# These say that this machine is short of something, and nothing about the target.
_LOCAL_ERRORS = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOBUFS)


def failure_reason(error: BaseException) -> str:
    """Describe the innermost cause of an error. Raises `CannotTell` if this machine is at fault."""
    while True:
        inner = error.exceptions[0] if isinstance(error, ExceptionGroup) else None
        inner = inner or error.__cause__ or error.__context__
        if inner is None or (isinstance(error, OSError) and error.errno):
            break
        error = inner
    if isinstance(error, OSError) and error.errno in _LOCAL_ERRORS:
        raise CannotTell(os.strerror(error.errno)) from error
    if isinstance(error, ssl.SSLError):
        return f"TLS: {getattr(error, 'verify_message', None) or getattr(error, 'reason', None) or error}"
    if isinstance(error, ConnectionError) and error.errno:
        return os.strerror(error.errno)
    return str(error) or type(error).__name__
