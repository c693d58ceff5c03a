"""The admin token that `serve` makes when none is set."""

import secrets
import tempfile
from pathlib import Path


def kept_token(path: Path) -> str:
    """Return the admin token in this file, first creating it if there is none.

    A new file is readable only by its owner.
    """
    if path.exists() and (token := path.read_text().strip()):
        return token
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    token = f"cf_{secrets.token_urlsafe(32)}"
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
        file.write(f"{token}\n")
    Path(file.name).replace(path)
    return token
