"""The console: one page and its static files. It talks to the public API, as any client does."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI, Response
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from xstatic.pkg import leaflet  # type: ignore[import-untyped]

_STATIC = Path(__file__).with_name("console_static")
# Browsers ask again each time, so that an upgrade never mixes old modules with new ones.
_REVALIDATED = {"Cache-Control": "no-cache"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src 'self'"
)


class _Files(StaticFiles):
    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update({**_REVALIDATED, "Content-Security-Policy": _POLICY})
        return response


def add_console(app: FastAPI) -> None:
    page = (_STATIC / "index.html").read_text(encoding="utf-8")
    app.mount("/console/leaflet", _Files(directory=leaflet.BASE_DIR))
    app.mount("/console", _Files(directory=_STATIC))

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def console() -> Response:
        return HTMLResponse(page, headers={**_REVALIDATED, "Content-Security-Policy": _POLICY})
