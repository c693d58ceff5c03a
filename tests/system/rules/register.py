"""What an operator does with the register."""

from hypothesis import strategies as st
from hypothesis.stateful import rule

from tests.scheme import answer
from tests.system.rules.client import Client, one_of, picks

VEHICLES = "/v1/admin/vehicles"

seats = st.sampled_from([4, 4, 1, 6])
features = st.sampled_from([[], ["ramp"]])


class Register(Client):
    """Adopting, adding, changing, moving and selling vehicles. Each has a dry run first."""

    @rule()
    def adopt_the_fleet(self):
        """Switch to the register."""
        before = self.model.vehicles
        adopted = answer(self._send("adopt", "POST", f"{VEHICLES}/adopt", is_keyed=False))
        assert adopted["adopted"] == self.model.register.adopt()
        self._check()
        for key, vehicle in self.model.vehicles.items():
            assert vehicle == before[key] | {"features": vehicle["features"]}

    @rule(number=st.integers(0, 3), to=picks, seats=seats, features=features)
    def register_a_vehicle(self, number, to, seats, features):
        """Add a vehicle, replace its entry, or buy it back."""
        if cluster_id := self._cluster(to):
            entry = {"cluster_id": cluster_id, "seats": seats, "features": features}
            row = {"vehicle_id": f"v{number}", **entry}
            self._record("register", "POST", VEHICLES, [row], f"v{number}", entry)

    @rule(pick=picks, seats=seats, features=features)
    def refit_a_vehicle(self, pick, seats, features):
        """Change a vehicle's seats and features."""
        self._change("refit", "PATCH", pick, {"seats": seats, "features": features})

    @rule(pick=picks, to=picks)
    def move_a_vehicle(self, pick, to):
        """Give a vehicle to another cluster."""
        self._change("move", "PATCH", pick, {"cluster_id": self._cluster(to)})

    @rule(pick=picks)
    def sell_a_vehicle(self, pick):
        """Sell a vehicle, unless it is one of the last two."""
        if len(self.model.running) > 2:
            self._change("sell", "DELETE", pick, None)

    def _change(self, operation, method, pick, changes):
        if key := one_of(sorted(self.model.running), pick):
            self._record(operation, method, f"{VEHICLES}/{key}", changes, key, changes)

    def _record(self, operation, method, path, body, vehicle_id, changes):
        done = answer(self._send_after_a_dry_run(operation, method, path, body))
        assert done["adopted"] == self.model.register.adopt()
        self.model.register.record(vehicle_id, changes)
        self._check("register")
        self._check_effects(done)
