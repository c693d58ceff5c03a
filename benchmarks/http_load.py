"""A load generator light enough to share two cores with what it measures."""

import asyncio
import re
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from typing import NamedTuple

import numpy as np
import uvloop

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)
_Connection = tuple[asyncio.StreamReader, asyncio.StreamWriter]


class Load(NamedTuple):
    """The counts, duration and latencies of one run."""

    created: int
    # How many had each status other than 201.
    others: dict[int, int]
    elapsed_s: float
    p50_ms: float
    p99_ms: float
    worst_ms: float

    @property
    def per_second(self) -> float:
        """Bookings created per second."""
        return self.created / self.elapsed_s

    @property
    def not_booked(self) -> int:
        """How many requests created no booking."""
        return sum(self.others.values())


def post(path: str, body: bytes, headers: dict[str, str]) -> bytes:
    """Encode a POST request as the bytes to send."""
    headers = {"Host": "localhost", "Content-Type": "application/json", **headers}
    lines = [f"{name}: {value}" for name, value in {**headers, "Content-Length": len(body)}.items()]
    return "\r\n".join([f"POST {path} HTTP/1.1", *lines, "", ""]).encode() + body


def send_all(port: int, requests: list[bytes], connections: int) -> Load:
    """Each connection to loopback sends its next request as soon as the last is answered."""
    client, waiting = _Client(port), iter(requests)

    async def converse(number: int) -> None:
        # If all connect at once, whichever server process wakes first accepts them all.
        await asyncio.sleep(number * 0.003)
        own: list[_Connection] = []
        for request in waiting:
            await client.send(request, own)
        client.idle += own

    async def converse_on_all() -> None:
        await asyncio.gather(*map(converse, range(connections)))

    return client.run(converse_on_all)


def send_steadily(
    port: int, requests: Iterator[bytes], per_second: int, is_over: Callable[[], bool]
) -> Load:
    """Send at a fixed rate, so that a stall counts once for every request that meets it."""
    client = _Client(port)

    async def send_until_over() -> None:
        async with asyncio.TaskGroup() as sending:
            while True:
                sending.create_task(client.send(next(requests), client.idle))
                await asyncio.sleep(1 / per_second)
                if is_over():
                    break

    return client.run(send_until_over)


class _Client:
    """Sends requests over connections that it keeps, and times the answers."""

    def __init__(self, port: int) -> None:
        self._port = port
        self.idle: list[_Connection] = []
        self._answers: list[tuple[int, float]] = []

    async def send(self, request: bytes, idle: list[_Connection]) -> None:
        sent = time.perf_counter()
        reader, writer = (
            idle.pop() if idle else await asyncio.open_connection("127.0.0.1", self._port)
        )
        writer.write(request)
        head = await reader.readuntil(b"\r\n\r\n")
        await reader.readexactly(int(_LENGTH.findall(head)[0]))
        self._answers.append((int(head.split()[1]), time.perf_counter() - sent))
        idle.append((reader, writer))

    def run(self, send: Callable[[], Awaitable[None]]) -> Load:
        async def send_and_close() -> None:
            async with asyncio.timeout(600):
                await send()
            for _, writer in self.idle:
                writer.close()

        started = time.perf_counter()
        uvloop.run(send_and_close())
        elapsed_s, answers = time.perf_counter() - started, self._answers
        statuses = Counter(status for status, _ in answers)
        times_ms = np.percentile([1000 * taken_s for _, taken_s in answers], [50, 99, 100])
        return Load(statuses.pop(201, 0), dict(statuses), elapsed_s, *times_ms)
