"""Serving the console's one page and its static files."""

import hashlib
import html
from functools import lru_cache
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI, Response
from fastapi.responses import FileResponse, HTMLResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope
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
    page = Template((_STATIC / "index.html").read_text(encoding="utf-8"))
    values = {
        "public_url": html.escape(
            f"{settings.public_url.rstrip('/')}/" if settings.public_url else ""
        ),
        "tiles_url": html.escape(settings.map_tiles_url or ""),
        "tiles_credit": html.escape(settings.map_tiles_credit),
    }
    headers, scripts = _headers(settings.map_tiles_url), _Scripts(_STATIC / "js")
    app.mount("/console/leaflet", _Files(directory=leaflet.BASE_DIR))
    app.mount("/console/js-{version}", scripts)
    app.mount("/console", _Files(directory=_STATIC))

    @app.get("/", include_in_schema=False)
    def console() -> Response:
        text = page.substitute(values, version=scripts.read_version())
        return HTMLResponse(text, headers=headers)

    # A service worker serves only the pages below its own address.
    @app.get("/service_worker.js", include_in_schema=False)
    async def service_worker() -> Response:
        return FileResponse(_STATIC / "service_worker.js", headers=_headers())


def _headers(tiles_url: str | None = None) -> dict[str, str]:
    """Browsers ask again each time, so that an upgrade never mixes old files with new ones."""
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


class _Scripts(_Files):
    """The modules, under a digest of them all. Browsers keep those, which saves many requests."""

    def __init__(self, folder: Path) -> None:
        super().__init__(directory=folder)
        self._folder, self._version = folder, ""

    def read_version(self) -> str:
        """Return the digest of the modules as they are now, so that an edit needs no restart."""
        paths = sorted(self._folder.rglob("*.js"))
        self._version = _digest(tuple((each, each.stat().st_mtime_ns) for each in paths))
        return self._version

    async def get_response(self, path: str, scope: Scope) -> Response:
        """During an upgrade another process may have named another version, which is not kept."""
        response = await super().get_response(path, scope)
        if scope["path_params"]["version"] == (self._version or self.read_version()):
            response.headers["Cache-Control"] = "max-age=31536000, immutable"
        return response


@lru_cache(maxsize=1)
def _digest(files: tuple[tuple[Path, int], ...]) -> str:
    return hashlib.sha256(b"\0".join(path.read_bytes() for path, _ in files)).hexdigest()[:12]
