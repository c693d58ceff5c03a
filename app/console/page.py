"""Serving the console's one page and its static files."""

import html
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI, Response
from fastapi.responses import FileResponse, HTMLResponse
from fastapi.staticfiles import StaticFiles
from xstatic.pkg import leaflet  # type: ignore[import-untyped]

from app.service.settings import ServiceSettings

_STATIC = Path(__file__).with_name("static")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "manifest-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "img-src 'self'"
)


def add_console(app: FastAPI, settings: ServiceSettings) -> None:
    """Serve the console's page at `/`, and its files under `/console`."""
    page = Template((_STATIC / "index.html").read_text(encoding="utf-8")).substitute(
        public_url=html.escape(
            f"{settings.public_url.rstrip('/')}/" if settings.public_url else ""
        ),
        tiles_url=html.escape(settings.map_tiles_url or ""),
        tiles_credit=html.escape(settings.map_tiles_credit),
    )
    headers = _headers(settings.map_tiles_url)
    app.mount("/console/leaflet", _Files(directory=leaflet.BASE_DIR))
    app.mount("/console", _Files(directory=_STATIC))

    @app.get("/", include_in_schema=False)
    async def console() -> Response:
        return HTMLResponse(page, headers=headers)

    # A service worker serves only the pages below its own address.
    @app.get("/service_worker.js", include_in_schema=False)
    async def service_worker() -> Response:
        return FileResponse(_STATIC / "service_worker.js", headers=_headers())


def _headers(tiles_url: str | None = None) -> dict[str, str]:
    """Browsers ask again each time, so that an upgrade never mixes old modules with new ones."""
    policy = _POLICY
    if tiles_url:
        tiles = urlsplit(tiles_url)
        # Leaflet calls a tile off by pointing it at a data: image.
        policy += f" data: {tiles.scheme}://{tiles.netloc}"
    return {"Cache-Control": "no-cache", "Content-Security-Policy": policy}


class _Files(StaticFiles):
    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update(_headers())
        return response
