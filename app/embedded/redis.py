"""The embedded Redis (Valkey). It keeps nothing between runs: Postgres holds the truth."""

from pathlib import Path
from urllib.parse import quote

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from app.embedded.children import Child
from app.embedded.folders import Claim
from app.embedded.server import Server


class Redis(Server):
    def __init__(self, claim: Claim, program: Path) -> None:
        super().__init__(claim)
        self._program = program
        self._socket = claim.socket_dir / "redis"

    @property
    def url(self) -> str:
        return f"unix://{quote(str(self._socket))}"

    def save_snapshot(self) -> None:
        """From now on it comes back from every restart with the data that it has now."""
        with self._client() as client:
            client.save()

    def _answers(self) -> bool:
        try:
            with self._client() as client:
                return bool(client.ping())
        except redis.RedisError:
            return False

    def _spawn(self) -> Child:
        flags = ["--port", "0", "--unixsocket", str(self._socket), "--save", ""]
        return self._logged_child([self._program, *flags], cwd=self._claim.run_dir)

    def _client(self) -> redis.Redis:
        return redis.Redis.from_url(self.url, socket_timeout=5, retry=Retry(NoBackoff(), 0))
