"""From a URL to a client: one server, or the master that Sentinel names."""

from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import hiredis
from redis.asyncio import Redis, Sentinel
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ReadOnlyError, RedisError

from faultwatch_collectors.addresses import split_address
from faultwatch_models import InputError

TIMEOUT = 5.0

# Half of what asyncio takes before it makes a writer wait.
_WRITE_BUFFER_BYTES = 32 * 1024
_EXAMPLES = "redis://HOST:6379/0, rediss://HOST:6379/0 or redis+sentinel://HOST:26379,HOST:26379/MASTER"
_QUERY = ("db", "ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_check_hostname")
_OPTIONS = frozenset(["host", "port", "path", "username", "password", *_QUERY])


def connect(url: str, password: str | None = None, sentinel_password: str | None = None) -> Redis:
    """A client that has not yet connected. It never repeats a command: the caller knows if that is safe."""
    common: dict[str, Any] = {
        "decode_responses": True,
        "protocol": 2,
        "socket_timeout": TIMEOUT,
        "socket_connect_timeout": TIMEOUT,
        "retry": Retry(NoBackoff(), 0),
        "max_connections": 2**16,
    }
    try:
        if urlsplit(url).scheme.endswith("+sentinel"):
            return _through_sentinel(url, password, sentinel_password, common)
        options = _options(url, password)
    except ValueError as error:
        # The library's own words may quote the URL, and with it a password.
        reason = error if isinstance(error, _UnknownOption) else f"write {_EXAMPLES}"
        raise InputError(f"the Redis URL cannot be used: {reason}") from None
    if "path" in options:
        options["unix_socket_path"] = options.pop("path")
    return Redis(**options, **common)


async def exchange(redis: Redis, *commands: Any) -> list[Any]:
    """Send commands at once, and return their raw replies. The client's own way costs twice as much."""
    pool: Any = redis.connection_pool
    connection = await pool.get_connection()
    unread = len(commands)
    try:
        await _send(connection, b"".join(map(hiredis.pack_command, commands)))
        replies = []
        while unread:
            unread -= 1
            replies.append(await connection.read_response())
        return replies
    finally:
        try:
            # The next to use the connection must not be given a reply that was meant for us.
            if unread:
                await connection.disconnect(nowait=True)
        finally:
            await pool.release(connection)


async def _send(connection: Any, packed: bytes) -> None:
    """A short write never waits. A time limit on it would cost a task, and two turns of the event loop."""
    limit = connection.socket_timeout
    if len(packed) < _WRITE_BUFFER_BYTES and connection.is_connected:
        connection.socket_timeout = None
    try:
        await connection.send_packed_command(packed, check_health=False)
    finally:
        connection.socket_timeout = limit


async def reconnect_if_demoted(redis: Redis, error: BaseException) -> None:
    """After a failover behind one address, only a new connection reaches the new master."""
    # Early releases of Redis 7 refuse a script with a plain error.
    if isinstance(error, ReadOnlyError) or "readonly replica" in str(error):
        with suppress(RedisError, OSError):
            await redis.connection_pool.disconnect(inuse_connections=True)


class _UnknownOption(ValueError):
    pass


def _options(url: str, password: str | None) -> dict[str, Any]:
    options: dict[str, Any] = dict(parse_url(url))
    options.pop("connection_class", None)
    if options.keys() - _OPTIONS:
        raise _UnknownOption(f"its query may hold only {', '.join(_QUERY)}")
    if "path" not in options and ("host" not in options or ("db" not in options and urlsplit(url).path[1:])):
        raise ValueError
    if url.startswith("rediss:"):
        options = {"ssl": True, "ssl_check_hostname": True} | options
    return options | ({"password": password} if password else {})


def _through_sentinel(
    url: str, password: str | None, sentinel_password: str | None, common: dict[str, Any]
) -> Redis:
    parts = urlsplit(url)
    login, at, hosts = parts.netloc.rpartition("@")
    master, _, database = parts.path[1:].partition("/")
    if not master:
        raise ValueError
    scheme = parts.scheme.removesuffix("+sentinel")
    options = _options(f"{scheme}://{login}{at}master/{database}?{parts.query}", password)
    del options["host"]
    tls = {key: value for key, value in options.items() if key.startswith("ssl")}
    sentinel = Sentinel(
        [split_address(host) for host in hosts.split(",")],
        sentinel_kwargs=common | tls | {"password": sentinel_password, "socket_timeout": 1.0},
    )
    client: Redis = sentinel.master_for(master, **options, **common)
    return client
