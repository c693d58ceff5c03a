"""Withdrawals, the passing of time, and the loss of Redis."""

from hypothesis import strategies as st
from hypothesis.stateful import rule

from app.domain.times import DAY_S, HOUR_S, to_iso
from app.service.group_commit import sync_and_settle
from app.service.upkeep import forget_old_records, improve_schedule, retry_at_risk, roll_horizon
from tests.scheme import answer
from tests.system.roads import when
from tests.system.rules.accounts import Accounts
from tests.system.rules.client import one_of, picks, soon


class Upkeep(Accounts):
    """What happens to a scheme without any renter or household."""

    @rule(pick=picks, in_s=st.just(0) | soon, for_s=st.sampled_from([3600, 120, 900, DAY_S]))
    def withdraw(self, pick, in_s, for_s):
        """Withdraw a vehicle."""
        if vehicle_id := one_of(sorted(self.model.vehicles), pick):
            start = self.clock() + in_s
            body = {"start": to_iso(start), "end": to_iso(start + for_s)}
            path = f"/v1/admin/vehicles/{vehicle_id}/withdrawals"
            if (response := self._send("withdraw", "POST", path, body)).is_success:
                self.model.fleet.withdrawn_from(vehicle_id, when(response.json()["start"]))
            self._check("withdraw")

    @rule(pick=picks)
    def restore(self, pick):
        """End a withdrawal."""
        vehicles, now = self.model.vehicles.items(), self.clock()
        withdrawals = [(key, each) for key, it in vehicles for each in it["withdrawals"]]
        if chosen := one_of([each for each in withdrawals if when(each[1]["end"]) > now], pick):
            vehicle_id, withdrawal = chosen
            path = f"/v1/admin/vehicles/{vehicle_id}/withdrawals/{withdrawal['id']}"
            answer(self._send("restore", "DELETE", path, is_keyed=False), 204)
            if when(withdrawal["start"]) <= now:
                self.model.fleet.restored(vehicle_id, now)
            self._check("restore")

    @rule(wait_s=st.sampled_from([60, 1, 299, 600, 1500]))
    def wait(self, wait_s):
        """Let some time pass."""
        self._go_to(self.clock() + wait_s)

    @rule(days=st.sampled_from([1, 1, 2]))
    def wait_for_days(self, days):
        """Let days pass."""
        self._go_to(self.clock() + days * DAY_S - HOUR_S)
        roll_horizon(self.scheme.context)
        self.scheme.work()
        self._check("plan")
        self.read_the_statements()

    @rule()
    def run_maintenance(self):
        """Run the worker's routine tasks."""
        retry_at_risk(self.scheme.context)
        improve_schedule(self.scheme.context)
        forget_old_records(self.scheme.context)
        self._check("maintenance")

    @rule(lost=st.sampled_from(["*", "*:vehicles", "*:changes"]), is_mended=st.booleans())
    def lose_redis(self, lost, is_mended):
        """Delete data from Redis."""
        context = self.scheme.context
        context.redis.script_flush()
        for key in context.redis.keys(f"cofleet:{lost}"):
            context.redis.delete(key)
        if is_mended:
            sync_and_settle(context)
