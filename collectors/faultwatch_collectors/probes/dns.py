"""`type: dns`: up if a name resolves, to the records expected."""

import ipaddress
from contextlib import suppress
from math import inf
from typing import Literal, Self

import dns.asyncresolver
import dns.exception
import dns.flags
import dns.message
import dns.name
import dns.rdata
import dns.rdatatype
import dns.resolver
import dns.reversename
from dns.rdtypes.txtbase import TXTBase
from pydantic import field_validator, model_validator

from faultwatch_collectors.addresses import split_address
from faultwatch_collectors.collector import CannotTell, Context, Several
from faultwatch_collectors.network.routes import reachable
from faultwatch_collectors.probe import Probe
from faultwatch_models.status.condition import Status

_RESEND_AFTER = 2.0
_CONTROL_QUERY_SECONDS = 0.5


def _parse_server(text: str) -> tuple[str, int]:
    try:
        return str(ipaddress.ip_address(text)), 53
    except ValueError:
        host, port = split_address(text)
        return str(ipaddress.ip_address(host)), port


class DnsProbe(Probe):
    query: str
    record: str = "A"
    server: str | None = None
    protocol: Literal["udp", "tcp"] = "udp"
    expect: Several[str] | None = None

    @field_validator("query")
    @classmethod
    def _check_domain_name(cls, query: str) -> str:
        with suppress(ValueError):
            return str(ipaddress.ip_address(query.strip()))
        try:
            if query.strip() and not set(query.strip()) & set(" /:"):
                dns.name.from_text(query.strip())
                return query.strip()
        except dns.exception.DNSException:
            pass
        raise ValueError(f"{query!r} is not a domain name; write, for example, mail.example.org")

    @field_validator("record")
    @classmethod
    def _check_record_type(cls, record: str) -> str:
        try:
            if not dns.rdatatype.is_metatype(dns.rdatatype.from_text(record)):
                return record.upper()
        except (dns.exception.DNSException, ValueError):
            pass
        raise ValueError(f"{record!r} is not a type of record; write, for example, A, AAAA, MX, SRV or TXT")

    @field_validator("server")
    @classmethod
    def _check_server(cls, server: str | None) -> str | None:
        try:
            if server is not None:
                _parse_server(server)
        except ValueError:
            raise ValueError(f"{server!r} is not an IP address; write 127.0.0.1 or 127.0.0.1:5353") from None
        return server

    @model_validator(mode="after")
    def _check_expected_records(self) -> Self:
        for text in self.expect or ():
            try:
                self._parse_expected(text)
            except dns.exception.DNSException:
                message = f"expect: {text!r} is no {self.record} record; write it as `dig +short` shows it"
                raise ValueError(message) from None
        return self

    @property
    def target(self) -> str:
        return f"{self.query}:{self.record}" + (f"@{self.server}" if self.server else "")

    async def check(self, context: Context) -> tuple[Status, str]:
        resolver = self._resolver()
        if self.server:
            context.peers = reachable([_parse_server(self.server)[0]])
        try:
            answer = await resolver.resolve(self._name, self.record, tcp=self.protocol == "tcp")
        except dns.resolver.NXDOMAIN:
            return Status.DOWN, "no such name"
        except dns.resolver.NoAnswer as error:
            return self._without_record(error.kwargs["response"])
        except dns.resolver.NoNameservers as error:
            cause = error.kwargs["errors"][-1][3]
            raise ConnectionError from (cause if isinstance(cause, Exception) else ConnectionError(cause))
        except dns.exception.Timeout:
            raise TimeoutError from None
        except dns.exception.DNSException as error:
            return Status.DOWN, str(error)
        found = {_comparable(record) for record in answer}
        detail = ", ".join(sorted(record.to_text() for record in answer))
        if missing := [text for text in self.expect or () if self._parse_expected(text) not in found]:
            return Status.DOWN, f"{', '.join(missing)} is not among {detail}"
        return Status.UP, detail

    @property
    def _name(self) -> dns.name.Name:
        if self.record == "PTR":
            with suppress(dns.exception.SyntaxError):
                return dns.reversename.from_address(self.query)
        return dns.name.from_text(self.query)

    def _without_record(self, response: dns.message.QueryMessage) -> tuple[Status, str]:
        """A server that does not recurse has done its part once it gives an alias into another's zone."""
        alias = response.canonical_name()
        is_denied = any(records.rdtype == dns.rdatatype.SOA for records in response.authority)
        if not self.server or alias == self._name or is_denied or response.flags & dns.flags.RA:
            return Status.DOWN, f"no {self.record} record"
        detail = f"an alias of {alias}, which this server does not resolve"
        if self.expect:
            raise CannotTell(f"{detail}; set record: CNAME, and expect that name")
        return Status.UP, detail

    async def _rule_out_own_trouble(self, context: Context, status: Status, *, answered: bool) -> None:
        await super()._rule_out_own_trouble(context, status, answered=answered)
        if answered or self.server:
            return
        # If our resolver can answer for the root, it is the name's own servers that have failed.
        try:
            await self._resolver().resolve(
                dns.name.root, "NS", tcp=self.protocol == "tcp", lifetime=_CONTROL_QUERY_SECONDS
            )
        except (dns.resolver.NXDOMAIN, dns.resolver.NoAnswer):
            pass
        except dns.exception.DNSException:
            raise CannotTell("our resolver fails for other names too; to probe it, set server") from None

    def _resolver(self) -> dns.asyncresolver.Resolver:
        try:
            resolver = dns.asyncresolver.Resolver(configure=self.server is None)
        except dns.resolver.NoResolverConfiguration:
            raise CannotTell("this machine names no DNS server; set server") from None
        if self.server:
            host, resolver.port = _parse_server(self.server)
            resolver.nameservers = [host]
        # The probe's own time limit ends the query, since that one allows for our stalls.
        resolver.lifetime = inf
        resolver.timeout = inf if self.protocol == "tcp" else _RESEND_AFTER
        return resolver

    def _parse_expected(self, text: str) -> object:
        if self.record == "TXT" and not text.startswith('"'):
            return text.encode()
        return _comparable(dns.rdata.from_text("IN", self.record, text, dns.name.root, relativize=False))


def _comparable(record: dns.rdata.Rdata) -> object:
    """A long text is sent in pieces, and where it is cut has no meaning."""
    return b"".join(record.strings) if isinstance(record, TXTBase) else record
