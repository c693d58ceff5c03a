"""What an operator knows of the register from their own entries."""

from collections import defaultdict

_CAUSES = {"cluster_id": "vehicle_moved", "seats": "vehicle_changed", "features": "vehicle_changed"}


class Register:
    """The operator's entries. Once there is one, the fleets must be exactly these vehicles."""

    def __init__(self):
        self._entries = None
        self._shown = {}
        # For each vehicle, the causes that the operator has given it.
        self.history = defaultdict(set)

    def adopt(self):
        """Enter the running vehicles, unless there is a register, and return how many."""
        if self._entries is not None:
            return 0
        # An adopted vehicle's features follow from its rides, and are taken as next shown.
        adopted = {
            key: {"cluster_id": entry["cluster_id"], "seats": entry["seats"]}
            for key, entry in self._shown.items()
        }
        self._entries = adopted or None
        return len(adopted)

    def record(self, vehicle_id, changes):
        """Add or change an entry, or with None remove it."""
        entries = self._entries = self._entries or {}
        if changes is None:
            del entries[vehicle_id]
            self.history[vehicle_id].add("vehicle_sold")
            return
        entry = entries.setdefault(vehicle_id, {})
        changed = (name for name, value in changes.items() if entry.get(name) != value)
        self.history[vehicle_id].update(map(_CAUSES.get, changed))
        entry.update(changes)

    def compare(self, schedule):
        """Check the schedule's fleets against the entries."""
        self._shown = {}
        for cluster in schedule["clusters"]:
            running = [each for each in cluster["vehicles"] if not each["retired"]]
            assert cluster["fleet_size"] == len(running)
            for each in running:
                spec = {name: each[name] for name in ("seats", "features")}
                self._shown[each["id"]] = {"cluster_id": cluster["id"], **spec}
        if self._entries is not None:
            for key, entry in self._entries.items():
                entry.setdefault("features", self._shown.get(key, {}).get("features"))
            assert self._shown == self._entries
