"""The HTTP interface. Routes only translate: the answers come from `questions` and `intake`."""

import warnings
from collections.abc import Collection, Mapping
from functools import cache

from fastapi import FastAPI

from faultwatch.api import (
    components,
    incidents,
    models,
    operations,
    page,
    permits,
    plans,
    recovery,
    risk,
    windows,
)
from faultwatch.api.access import AccessControl
from faultwatch.api.direct_route import DirectObservations
from faultwatch.api.openapi import openapi_document
from faultwatch.api.problems import add_error_handlers
from faultwatch.monitor import Monitor


def create_app(monitor: Monitor, tokens: Mapping[str, Collection[str]], url: str) -> FastAPI:
    # FastAPI hides this warning while it builds a route, but our schemas are built later, on first use.
    warnings.filterwarnings("ignore", "The 'alias' attribute with value")
    # The usual pages for browsing an API load their scripts from a CDN.
    app = FastAPI(title="faultwatch", docs_url=None, redoc_url=None, redirect_slashes=False)
    app.state.monitor, app.state.url = monitor, monitor.settings.external_url or url
    modules = page, components, operations, windows, permits, plans, risk, incidents, models, recovery
    routers = [module.router for module in modules]
    for router in routers:
        app.include_router(router)
    add_error_handlers(app)
    # The last to be added is the first to see a request.
    app.add_middleware(DirectObservations)
    app.add_middleware(AccessControl, settings=monitor.settings, tokens=tokens)
    app.openapi = cache(lambda: openapi_document(routers))  # type: ignore[method-assign]
    return app
