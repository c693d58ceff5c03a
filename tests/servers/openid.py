"""A real OpenID Connect provider on loopback: npm's oidc-provider, with its own login pages."""

import json
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.needs import unavailable
from tests.servers.processes import free_port

NODE_FOLDER = Path(__file__).parents[2] / ".venv-node"
CLIENT_SECRET = "a secret: with signs & spaces"
# Any login works. It is the mail address, which is verified unless it begins with "unverified".
_PROGRAM = """
import Provider from "oidc-provider";
const { port, clients } = JSON.parse(process.argv[1]);
const findAccount = (_, id) => ({
  accountId: id,
  claims: () => ({ sub: id, email: id, email_verified: !id.startsWith("unverified") }),
});
const claims = { openid: ["sub"], email: ["email", "email_verified"] };
const provider = new Provider(`http://127.0.0.1:${port}`, { clients, findAccount, claims });
provider.listen(port, "127.0.0.1", () => console.log("listening"));
"""


@contextmanager
def openid_provider(redirect_uri, port=None):
    """Run a provider with the clients "cofleet" and "other", and yield its issuer."""
    if not (shutil.which("node") and (NODE_FOLDER / "node_modules" / "oidc-provider").is_dir()):
        unavailable("oidc-provider is not installed: run .ci/system-packages")
    port = port or free_port()
    clients = [
        {"client_id": name, "client_secret": CLIENT_SECRET, "redirect_uris": [redirect_uri]}
        for name in ("cofleet", "other")
    ]
    given = json.dumps({"port": port, "clients": clients})
    command = ["node", "--input-type=module", "--eval", _PROGRAM, given]
    with subprocess.Popen(command, cwd=NODE_FOLDER, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any("listening" in line for line in process.stdout)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()
