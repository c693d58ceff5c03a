"""A load generator light enough to share two cores with what it measures."""

import asyncio
import re
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import uvloop

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


class Load(NamedTuple):
    """The counts, duration and latencies of one run."""

    created: int
    others: int
    elapsed_s: float
    p50_ms: float
    p99_ms: float

    @property
    def per_second(self) -> float:
        """Bookings created per second."""
        return self.created / self.elapsed_s


def post(path: str, body: bytes, headers: dict[str, str]) -> bytes:
    """Encode a POST request as the bytes to send."""
    headers = {"Host": "localhost", "Content-Type": "application/json", **headers}
    lines = [f"{name}: {value}" for name, value in {**headers, "Content-Length": len(body)}.items()]
    return "\r\n".join([f"POST {path} HTTP/1.1", *lines, "", ""]).encode() + body


def send_all(port: int, requests: list[bytes], connections: int) -> Load:
    """Each connection to loopback sends its next request as soon as the last is answered."""
    answers: list[tuple[bool, float]] = []

    async def converse(waiting: Iterator[bytes]) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for request in waiting:
            sent = time.perf_counter()
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            await reader.readexactly(int(_LENGTH.findall(head)[0]))
            answers.append((head.startswith(b"HTTP/1.1 201"), time.perf_counter() - sent))
        writer.close()

    async def converse_on_all() -> None:
        waiting = iter(requests)
        async with asyncio.timeout(300):
            await asyncio.gather(*(converse(waiting) for _ in range(connections)))

    started = time.perf_counter()
    uvloop.run(converse_on_all())
    elapsed_s = time.perf_counter() - started
    created = sum(is_created for is_created, _ in answers)
    p50_ms, p99_ms = np.percentile([1000 * taken_s for _, taken_s in answers], [50, 99])
    return Load(created, len(answers) - created, elapsed_s, p50_ms, p99_ms)
