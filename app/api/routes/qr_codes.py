"""QR codes, by which a sign-in link or a calendar link reaches a phone."""

import segno
from fastapi import APIRouter, Response
from pydantic import Field
from typing_extensions import TypedDict

from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.schemas.fields import Body

router = APIRouter(prefix="/v1", tags=["Keys"], responses=may_refuse(), route_class=StrictRoute)


class NewQrCode(Body):
    """The link to encode. It is sent in the body, since it may hold a secret."""

    url: str = Field(max_length=400, pattern=r"^https?://[!-~]+$")


class QrCodeOut(TypedDict):
    """A QR code with its border. Each row has a "1" for a dark square and a "0" for a light one."""

    rows: list[str]


@router.post("/qr-codes", response_model=QrCodeOut)
def make_qr_code(body: NewQrCode) -> Response:
    """Encodes a link as a QR code. Nothing is stored."""
    # Trying all eight masks is most of the work, and any of them can be read.
    code = segno.make_qr(body.url, error="m", mask=2)
    return json_response(QrCodeOut(rows=["".join(map(str, row)) for row in code.matrix_iter()]))
