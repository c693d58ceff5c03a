"""Mail addresses."""

import re

_LONGEST = 254
_ATOM = r"[a-z0-9!#$%&'*+/=?^_`{|}~-]+"
_LABEL = r"[a-z0-9]([a-z0-9-]*[a-z0-9])?"
_ADDRESS = re.compile(rf"{_ATOM}(\.{_ATOM})*@{_LABEL}(\.{_LABEL})*")


def mail_address(text: str) -> str:
    """Return an address in lower case, with its domain in ASCII. Raise ValueError if it is none."""
    mailbox, _, domain = text.strip().lower().rpartition("@")
    try:
        address = f"{mailbox}@{domain.encode('idna').decode()}"
    except UnicodeError:
        address = ""
    # Mail programs would decode "=?" as the start of an encoded word, and so as another address.
    if len(address) > _LONGEST or "=?" in address or not _ADDRESS.fullmatch(address):
        raise ValueError("is not a mail address, such as name@example.org")
    return address
