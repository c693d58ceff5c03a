"""A worker process. Each of its steps has a thread of its own, so none can hold up another."""

import signal
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from app.allocation.allocator import warm_up
from app.bootstrap import ServerContext
from app.garbage import collect_garbage_seldom
from app.service.context import AppContext
from app.service.webhooks.subscriptions import MAX_WEBHOOKS
from app.worker.steps import Step, steps_of

_POLL_S = 0.25


def work(context: ServerContext) -> bool:
    """Run until SIGINT, SIGTERM or a change of settings, and return whether it was the last.

    A job that is cut short is taken up by the next worker.
    """
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    collect_garbage_seldom()
    context.solvers.pool.start()
    warm_up()
    senders = ThreadPoolExecutor(MAX_WEBHOOKS + 1, "sending")
    with senders, running(context, steps_of(context, context.clock.elapsed(), senders.submit)):
        while not (signals or context.outdated.wait(_POLL_S)):
            pass
        context.stopping.set()
        context.solvers.close()
    return not signals


@contextmanager
def running(context: AppContext, steps: Iterable[Step]) -> Iterator[None]:
    """Keep these steps running during the block, and then wait for each to end."""
    threads = [
        threading.Thread(target=_keep_running, args=[context, it], name=it.name) for it in steps
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        context.stopping.set()
        for thread in threads:
            thread.join()


def _keep_running(context: AppContext, step: Step) -> None:
    now = context.clock.elapsed
    while not context.stopping.wait(max(step.due_at - now(), 0)):
        step.tick(context, now())
