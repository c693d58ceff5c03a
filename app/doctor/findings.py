"""What a check has found."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """One sentence on one subject. A `fault` stops cofleet or loses data, and a `warning` may."""

    level: Literal["ok", "warning", "fault"]
    subject: str
    sentence: str
