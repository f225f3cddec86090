"""`type: tcp`: up if a connection is accepted, and the server says what it should."""

import asyncio
from functools import partial
from typing import Self

from pydantic import Field, field_validator, model_validator

from faultwatch_collectors.addresses import Address, split_address
from faultwatch_collectors.collector import Context
from faultwatch_collectors.network.connections import open_socket
from faultwatch_collectors.network.failures import handshake_failure
from faultwatch_collectors.network.tls import Tls, certificate_expiry, certificate_status
from faultwatch_collectors.patterns import Pattern, search
from faultwatch_collectors.probe import Probe
from faultwatch_collectors.secrets import OrSecret, Secret
from faultwatch_models.status.condition import Status
from faultwatch_models.values import PositiveDuration

MAX_BANNER_BYTES = 64 * 1024


class TcpProbe(Probe):
    address: Address
    send: OrSecret[str] | None = Field(None, repr=False)
    expect: Pattern | None = None
    tls: Tls | None = None
    certificate_notice: PositiveDuration | None = None

    @field_validator("tls", mode="before")
    @classmethod
    def _parse_tls_switch(cls, tls: object) -> object:
        return {"true": {}, "false": None}.get(str(tls).lower(), tls)

    @model_validator(mode="after")
    def _check_certificate_notice(self) -> Self:
        if self.certificate_notice and not (self.tls and self.tls.verify):
            raise ValueError("certificate_notice needs a verified certificate; set tls: true or tls.ca_file")
        return self

    @property
    def target(self) -> str:
        return self.address

    async def check(self, context: Context) -> tuple[Status, str]:
        # A secret loses its line end when it is read.
        message = context.reveal(self.send or "") + ("\r\n" if isinstance(self.send, Secret) else "")
        host, port = split_address(self.address)
        tls = self.tls.context(context.folder) if self.tls else None
        server_name = (self.tls.server_name or host) if self.tls else None
        channel = await open_socket(host, port, context)
        if not (tls or message or self.expect):
            channel.close()
            return Status.UP, "connected"
        try:
            reader, writer = await asyncio.open_connection(ssl=tls, server_hostname=server_name, sock=channel)
        except OSError as error:
            if tls:
                raise handshake_failure(error) from None
            raise
        try:
            expires = certificate_expiry(writer.get_extra_info("ssl_object"))
            if message:
                writer.write(message.encode())
                await writer.drain()
            if self.expect and not await self._reply_matches(self.expect, reader):
                return Status.DOWN, f"connected; the answer does not match {self.expect}"
        finally:
            # A polite close of TLS waits for the server, which may be the very thing that hangs.
            writer.transport.abort()
        return certificate_status("connected", expires, context.now, self.certificate_notice)

    async def _reply_matches(self, pattern: str, reader: asyncio.StreamReader) -> bool:
        received = b""
        while chunk := await reader.read(MAX_BANNER_BYTES - len(received)):
            received += chunk
            if await self.in_thread(partial(search, pattern, received.decode(errors="replace"))):
                return True
        return False
