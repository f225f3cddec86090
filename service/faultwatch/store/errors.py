"""What can go wrong with the store, in words for the user."""

from collections.abc import Iterator
from contextlib import contextmanager

from redis.exceptions import RedisError

from faultwatch_models import FaultwatchError


class StoreUnavailable(FaultwatchError):
    """The store did not answer, or refused a write. Trying again later may work."""


class StoreUnusable(FaultwatchError):
    """The store holds something that this version must not touch."""


_NAME_MISMATCH = (
    " The certificate must name the address that faultwatch connects to. Sentinel gives an IP address unless "
    "it monitors the master by name, with `sentinel resolve-hostnames yes` and `sentinel announce-hostnames "
    "yes`. To check only who signed the certificate, add ssl_check_hostname=false to the URL"
)


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except (RedisError, OSError) as error:
        reason = str(error) or type(error).__name__
        if "mismatch, certificate is not valid for" in reason:
            reason += _NAME_MISMATCH
        raise StoreUnavailable(f"the store is unavailable: {reason}") from error
