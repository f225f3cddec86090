"""Routes for the page: its files, which hold no data, and its views, which need the read role."""

from importlib.resources import files
from pathlib import PurePath
from textwrap import shorten
from urllib.parse import quote

from fastapi import APIRouter, Request, Response

from faultwatch.api.messages import ready_monitor, uncached_headers
from faultwatch.doubts import doubt_sentences, trust
from faultwatch.errors import NotFound
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.monitor import Monitor
from faultwatch.page import views
from faultwatch.page.query import PageQuery
from faultwatch.page.views import downloads, forecast, maintenance
from faultwatch.presentation.files import MEDIA_TYPES
from faultwatch_models import InputError
from faultwatch_models.analyses import TREES

router = APIRouter(include_in_schema=False)

_CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types faultwatch"
)
_HEADERS = {
    "Content-Security-Policy": _CONTENT_SECURITY_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}
# Proxies refuse long headers. The overview lists every doubt in full.
_MAX_WARNING = 600
_MEDIA_TYPES = MEDIA_TYPES | {"html": "text/html", "css": "text/css", "js": "text/javascript"}

# Read once and looked up by name, so that no request can choose a path.
_STATIC = {
    file.name: file.read_bytes()
    for folder in ("page/static", "presentation/drawing/styles", "presentation/styles")
    for file in files("faultwatch").joinpath(folder).iterdir()
    if file.is_file() and PurePath(file.name).suffix[1:] in _MEDIA_TYPES
}


def _media_type(name: str) -> str:
    return _MEDIA_TYPES[PurePath(name).suffix[1:]]


@router.api_route("/", methods=["GET", "HEAD"])
async def get_page() -> Response:
    return await get_static("index.html")


@router.get("/static/{name}")
async def get_static(name: str) -> Response:
    if name not in _STATIC:
        raise NotFound(f"the page has no file {name!r}")
    return Response(_STATIC[name], 200, _HEADERS | {"Cache-Control": "no-cache"}, _media_type(name))


def _parse_request(request: Request) -> tuple[Monitor, PageQuery]:
    return ready_monitor(request), PageQuery(request.query_params.multi_items())


def _key(query: PageQuery, section: str | None = None) -> AnalysisKey:
    if (key := query.key) is None or section not in (None, key.section):
        raise InputError("name a tree, as in ?model=mail&tree=mx1")
    return key


def _text_response(monitor: Monitor, text: str, media_type: str = "text/html") -> Response:
    headers = _HEADERS | uncached_headers(monitor)
    if sentences := doubt_sentences(trust(monitor.doubts)):
        warning = shorten(" ".join(sentences), _MAX_WARNING, placeholder=" ...")
        headers |= {"Faultwatch-Stale": "true", "Faultwatch-Doubts": quote(warning, safe=" ")}
    return Response(text.encode(errors="replace"), 200, headers, media_type)


@router.get("/page/view")
async def get_view(request: Request) -> Response:
    monitor, query = _parse_request(request)
    return _text_response(monitor, await views.view(monitor, query))


@router.get("/page/outlook")
async def get_outlook(request: Request) -> Response:
    monitor, query = _parse_request(request)
    return _text_response(monitor, await forecast.fragment(monitor, query, _key(query, TREES.section)))


@router.get("/page/calendar")
async def get_calendar(request: Request) -> Response:
    monitor, query = _parse_request(request)
    return _text_response(monitor, await maintenance.fragment(monitor, query))


@router.get("/page/file")
async def get_file(request: Request) -> Response:
    monitor, query = _parse_request(request)
    name = query.text("file")
    return _text_response(
        monitor, await downloads.download(monitor, query, _key(query), name), _media_type(name)
    )
