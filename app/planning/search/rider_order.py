"""Narrows time windows so that a person's trips keep their order in any vehicles."""

import numpy as np

from app.jit.decorators import Records
from app.jit.traffic import free_flow_time
from app.planning.instance import NOBODY
from app.planning.search.annealer import Annealer


def with_riders_parted(annealer: Annealer) -> Records:
    """Return the nodes with a random time put between each trip and its rider's next one.

    The current routes stay valid, and no route's times then depend on another's. The annealer must
    hold their earliest times.
    """
    instance = annealer.instance
    if not instance.linked:
        return instance.nodes
    nodes = instance.nodes.copy()
    opens, closes, follows = nodes["opens"], nodes["closes"], nodes["follows"]
    first, is_served = annealer.times["first"], annealer.current["start"] != NOBODY
    later = np.flatnonzero(follows)
    pairs = [
        (earlier, pickup)
        for pickup, earlier in zip(
            later.tolist(), (later - 2 * follows[later]).tolist(), strict=True
        )
        if earlier >= 0
    ]
    # By when each trip must be free to start, for its own sake or that of its rider's later ones.
    due = np.where(is_served, first, closes)
    for earlier, pickup in reversed(pairs):
        due[earlier] = min(due[earlier], due[pickup])
    for earlier, pickup in pairs:
        ends = first[earlier + 1] if is_served[earlier] else opens[earlier]
        low = max(ends, opens[pickup])
        high = max(min(due[pickup], closes[earlier]), low)
        between = annealer.rng.randint(int(low), int(high))
        closes[earlier : earlier + 2] = np.minimum(closes[earlier], between)
        opens[pickup : pickup + 2] = between
        at = free_flow_time(instance.clock, between)
        nodes["latest"][earlier : earlier + 2] = np.minimum(nodes["latest"][earlier], at)
        nodes["earliest"][pickup : pickup + 2] = at
    follows[:] = 0
    return nodes
