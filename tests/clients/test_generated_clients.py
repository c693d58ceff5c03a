"""Clients that are generated from the OpenAPI document book, amend and read events.

`.ci/system-packages` installs the generators.
"""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from sqlalchemy import text

from tests.needs import unavailable
from tests.scheme import TOKEN, answer, request
from tests.serving import served

HERE = Path(__file__).parent
PYTHON_TOOLS = HERE.parents[1] / ".venv-client" / "bin"
NODE_MODULES = HERE.parents[1] / ".venv-node" / "node_modules"


def run(folder, *command, **variables):
    """Run a command that must succeed, and return all that it printed."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
        check=False,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def python_client(folder):
    """Generate a Python client, and return the command that books with it."""
    if not (PYTHON_TOOLS / "openapi-python-client").exists():
        unavailable("openapi-python-client is not installed")
    (folder / "config.yml").write_text("post_hooks: []\n")
    flags = "--path openapi.json --config config.yml --meta none --output-path cofleet_client"
    run(folder, PYTHON_TOOLS / "openapi-python-client", "generate", *flags.split())
    # The generator leaves out, with only a warning, any operation that it does not understand.
    paths = json.loads((folder / "openapi.json").read_text())["paths"]
    operations = {each["operationId"] for path in paths.values() for each in path.values()}
    assert operations <= {each.stem for each in folder.glob("cofleet_client/api/*/*.py")}
    return PYTHON_TOOLS / "python", shutil.copy(HERE / "book.py", folder)


def typescript_client(folder):
    """Generate the types, compile the program against them, and return the command that runs it."""
    if not NODE_MODULES.exists():
        unavailable("openapi-typescript is not installed")
    (folder / "node_modules").symlink_to(NODE_MODULES)
    shutil.copy(HERE / "book.mts", folder)
    run(folder, NODE_MODULES / ".bin" / "openapi-typescript", "openapi.json", "-o", "api.d.mts")
    flags = "--strict --module nodenext --target es2022 --skipLibCheck"
    run(folder, NODE_MODULES / ".bin" / "tsc", *flags.split(), "book.mts")
    return "node", "book.mjs"


@pytest.mark.parametrize("generate", [python_client, typescript_client])
def test_a_client_books_changes_only_the_duration_and_meets_a_new_event(scheme, tmp_path, generate):
    (tmp_path / "openapi.json").write_bytes(scheme.commuters(0).http.get("/openapi.json").content)
    command = generate(tmp_path)
    with scheme.context.engine.begin() as connection:
        connection.execute(text("INSERT INTO events (type, at, data) VALUES ('new.kind', 0, '{}')"))
    wanted = json.dumps(request(6, "10:00", "12:00"))
    with served(scheme.context) as url:
        types = run(tmp_path, *command, URL=url, KEY=TOKEN, REQUEST=wanted).split()
    assert types[-3:] == ["new.kind", "rental.confirmed", "rental.amended"]
    (rental,) = answer(scheme.http.get("/v1/rentals"))["rentals"]
    assert (rental["duration_s"], rental["passengers"], rental["flexible"]) == (1800, 3, True)
