"""The embedded Redis (Valkey). It keeps nothing between runs: Postgres holds the truth."""

from urllib.parse import quote

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from app.children import Child
from app.embedded.folders import Claim
from app.embedded.programs import redis_program
from app.embedded.server import Server


class Redis(Server):
    """The Valkey or Redis server of a data folder."""

    def __init__(self, claim: Claim) -> None:
        super().__init__(claim)
        self._program = redis_program()
        self._socket = claim.socket_dir / "redis"

    @property
    def url(self) -> str:
        """Its redis-py URL."""
        return f"unix://{quote(str(self._socket))}"

    def save_snapshot(self) -> None:
        """Save its data, so that every later restart comes back with what it holds now."""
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
