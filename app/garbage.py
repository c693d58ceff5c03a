"""How often a process that holds a fleet looks for cycles of garbage."""

import gc


def collect_garbage_seldom() -> None:
    """Put off full collections, which a fleet's many objects would make long and fruitless.

    The middle generation is collected often, so that it never holds enough to stall a request.
    """
    gc.set_threshold(10_000, 2, 1000)
