"""The address under which users reach the service, for links that it hands out."""

from fastapi import Request

from app.api.runtime import context_of


def public_url(request: Request) -> str:
    """Return the service's address, ending in a slash.

    It is COFLEET_PUBLIC_URL, or else the request's own address as a proxy's headers describe it.
    The link goes only to the caller, so a false header misleads nobody else.
    """
    if configured := context_of(request).settings.public_url:
        return configured.rstrip("/") + "/"

    def forwarded(name: str) -> str:
        return request.headers.get(f"x-forwarded-{name}", "").partition(",")[0].strip()

    base = request.base_url
    scheme = "https" if forwarded("proto") == "https" else base.scheme
    prefix = forwarded("prefix").strip("/") or base.path.strip("/")
    return f"{scheme}://{forwarded('host') or base.netloc}/{prefix}".rstrip("/") + "/"
