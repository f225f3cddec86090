"""Where a redirect leads, and which cookies and credentials go along."""

from http.cookiejar import CookieJar, DefaultCookiePolicy
from string import punctuation
from urllib.parse import quote

import httpx

MAX_REDIRECTS = 20
"""The same as a browser's."""
REDIRECT_STATUSES = (301, 302, 303, 307, 308)


class ChainCookies:
    """The cookies that servers have set since the first request of a chain."""

    def __init__(self) -> None:
        self._cookies: httpx.Cookies | None = None

    def keep(self, request: httpx.Request, headers: httpx.Headers) -> None:
        given = [(name, value) for name, value in headers.raw if name.lower() == b"set-cookie"]
        response = httpx.Response(httpx.codes.FOUND, headers=given, request=_as_addressed(request))
        if self._cookies is None:
            policy = DefaultCookiePolicy(strict_ns_domain=DefaultCookiePolicy.DomainStrictNonDomain)
            self._cookies = httpx.Cookies(CookieJar(policy))
        self._cookies.extract_cookies(response)

    def add_to(self, request: httpx.Request) -> None:
        """A cookie from the server replaces a configured one of the same name."""
        if not self._cookies:
            return
        self._cookies.set_cookie_header(addressed := _as_addressed(request))
        if kept := _pairs(addressed):
            names = {pair.partition("=")[0] for pair in kept}
            configured = [pair for pair in _pairs(request) if pair.partition("=")[0] not in names]
            request.headers.update(httpx.Headers({"Cookie": "; ".join(configured + kept)}, encoding="utf-8"))


def _pairs(request: httpx.Request) -> list[str]:
    values = (value for name, value in request.headers.raw if name.lower() == b"cookie")
    return [pair.strip() for value in values for pair in value.decode().split(";") if pair.strip()]


def _as_addressed(request: httpx.Request) -> httpx.Request:
    """Cookies go by the Host header, which may name another host than the URL does."""
    try:
        url = request.url.copy_with(netloc=request.headers["Host"].encode("idna"))
    except (httpx.InvalidURL, UnicodeError):
        url = request.url
    addressed = httpx.Request("GET", url.copy_with(userinfo=b""))
    addressed.headers.encoding = "utf-8"
    return addressed


def redirect_target(url: httpx.URL, headers: httpx.Headers) -> httpx.URL:
    """Raises `ConnectionError` if it is not one that can be followed."""
    location = next(value for name, value in headers.raw if name.lower() == b"location")
    try:
        text = location.decode()
    except UnicodeDecodeError:
        text = quote(location, safe=punctuation)
    try:
        target = url.join(text)
        if target.scheme in ("http", "https") and target.host and 0 < (target.port or 1) < 2**16:
            target.raw_host.decode().encode("idna")
            return target
    except (httpx.InvalidURL, ValueError):
        pass
    raise ConnectionError("redirected to something that is no http or https URL")


def is_same_server(origin: httpx.URL, url: httpx.URL) -> bool:
    """httpx gives no port where it is the scheme's own, so this allows a step up from 80 to 443."""
    if url is origin:
        return True
    upgraded = url.scheme == "https" and url.port is None
    return (url.host, url.port) == (origin.host, origin.port) and (url.scheme == origin.scheme or upgraded)
