"""Installs the checkout and the named dependency groups into .venv.

It needs the standard library alone, removes nothing, and does nothing if nothing has changed.
"""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
PROJECT = ROOT / "pyproject.toml"
PINS = ROOT / "requirements" / "pins.txt"


def main(groups: list[str]) -> None:
    """Install into .venv, unless it already holds what is asked for."""
    VENV.mkdir(exist_ok=True)
    # ./run and ./test may be started together.
    fcntl.flock(os.open(VENV, os.O_RDONLY), fcntl.LOCK_EX)
    # The path counts because an installed command names its Python by its full path.
    state = hashlib.sha256(bytes(ROOT) + PROJECT.read_bytes() + PINS.read_bytes()).hexdigest()
    stamps = [VENV / f".installed-{part}" for part in ("cofleet", *groups)]
    if PYTHON.exists() and all(stamp.exists() and stamp.read_text() == state for stamp in stamps):
        return
    print(f"Installing into {VENV}. The first time takes about a minute.", file=sys.stderr)
    if not PYTHON.exists():
        run(sys.executable, "-m", "venv", "--clear", "--without-pip", VENV)
    install(groups)
    for stamp in stamps:
        stamp.write_text(state)


def install(groups: list[str]) -> None:
    """Install the pinned packages with uv if it is there, and with pip otherwise."""
    listed = tomllib.loads(PROJECT.read_text(encoding="utf-8"))["dependency-groups"]
    packages = [package for group in groups for package in listed[group]]
    # Relative paths, as uv splits the name of a constraints file at spaces.
    wanted = ["--constraint", PINS.relative_to(ROOT), "--editable", ".", *packages]
    # Python compiles the few modules that are used as it meets them, which is far quicker.
    compile_now = bool(os.environ.get("PYTHONDONTWRITEBYTECODE"))
    if uv := shutil.which("uv"):
        try:
            flags = ["--compile-bytecode"] if compile_now else []
            return run(uv, "pip", "install", "--quiet", *flags, "--python", PYTHON, *wanted)
        except subprocess.CalledProcessError:
            # uv does not read pip's settings, where a mirror or a proxy may be named.
            print("Trying again with pip.", file=sys.stderr)
    flags = [] if compile_now else ["--no-compile"]
    return run(*pip(), "install", "--quiet", "--disable-pip-version-check", *flags, *wanted)


def pip() -> list[str | Path]:
    """Return the command that runs pip for .venv."""
    # Debian leaves ensurepip out of its Python, and packs it and pip separately.
    if find_spec("ensurepip"):
        run(PYTHON, "-m", "ensurepip", quiet=True)
        return [PYTHON, "-m", "pip"]
    if find_spec("pip"):
        return [sys.executable, "-m", "pip", "--python", PYTHON]
    sys.exit("error: this Python has no pip. On Debian or Ubuntu: apt install python3-venv")


def run(*command: str | Path, quiet: bool = False) -> None:
    """Run a command in the checkout, and raise if it fails."""
    # Standard output is left to the command that the user asked for.
    output = subprocess.DEVNULL if quiet else sys.stderr
    subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=output, check=True)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except subprocess.CalledProcessError:
        sys.exit("error: the installation failed, for the reason above.")
    except OSError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
