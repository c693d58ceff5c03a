"""What an operator does with households, trips and plans."""

from hypothesis import strategies as st
from hypothesis.stateful import initialize, rule

from tests.scheme import household
from tests.system.rules.accounts import Accounts
from tests.system.rules.client import HOMES, places, rental_requests, spans, trips
from tests.system.rules.rentals import Rentals


class Planning(Rentals, Accounts):
    """Loading and planning, with bookings in between."""

    @initialize(
        some=st.lists(trips, min_size=5, max_size=10),
        requests=st.lists(rental_requests, min_size=4, max_size=12),
    )
    def open_the_scheme(self, some, requests):
        """Load and plan a scheme, and book its first rentals."""
        households = [household(key, *home) for key, home in HOMES.items()]
        self.scheme.load(households, [self._trip(f"t{n}", *each) for n, each in enumerate(some)])
        self.scheme.plan()
        self._check("plan")
        self.set_the_tariff(1)
        self.book_a_batch(requests)

    @rule(number=st.integers(0, 12), trip=trips, is_removed=st.booleans())
    def change_a_trip(self, number, trip, is_removed):
        """Change a trip as an admin."""
        if is_removed:
            self._edit("DELETE", f"/v1/admin/trips/t{number}")
        else:
            self._edit("POST", "/v1/admin/trips", [self._trip(f"t{number}", *trip)])

    @rule(key=st.sampled_from(sorted(HOMES)), home=places, to=st.sampled_from([*"ab", None, "-"]))
    def change_a_household(self, key, home, to):
        """Change a household as an admin."""
        if to == "-":
            self._edit("DELETE", f"/v1/admin/households/{key}")
        else:
            self._edit("POST", "/v1/admin/households", [household(key, home, to)])

    @rule(
        recluster=st.booleans(),
        meanwhile=st.lists(rental_requests, max_size=3),
        wait_s=spans,
        trip=trips,
    )
    def plan(self, recluster, meanwhile, wait_s, trip):
        """Plan, with other changes between solving and applying."""
        self.change_a_trip(trip[-1] % 12, trip, is_removed=False)
        plan_id = self.scheme.request_plan(recluster=recluster)
        self.scheme.work(until="apply")
        for wanted in meanwhile:
            self.book(wanted, hold=False)
        if meanwhile:
            self._go_to(self.clock() + wait_s // 4)
        self.scheme.work()
        plan = self.scheme.read_plan(plan_id)
        assert plan["status"] == "done", plan
        self._check("plan")
        assert not any(each["stale"] for each in self.model.schedule["clusters"])
        before = self.model.schedule
        self.scheme.plan()
        self._check()
        assert self.model.schedule == before, "planning unchanged input changed something"

    @rule(recluster=st.booleans(), trip=trips)
    def plan_as_the_dry_run_said(self, recluster, trip):
        """Check that a plan does what its dry run showed."""
        self.change_a_trip(trip[-1] % 12, trip, is_removed=False)
        foreseen = self.scheme.plan(dry_run=True, recluster=recluster)
        self._check_that_nothing_changed()
        done = self.scheme.plan(recluster=recluster)
        self._check("plan")
        assert all(foreseen[name] == done[name] for name in ("fleet_after", "rentals"))
