"""What vehicles do: read their tasks, report, and break down."""

from hypothesis import strategies as st
from hypothesis.stateful import rule

from app.domain.times import HOUR_S, to_iso
from tests.scheme import answer, km
from tests.system.roads import place, when
from tests.system.rules.client import Client, one_of, picks, places


class Dispatch(Client):
    """Reports from where a vehicle should be, from elsewhere, twice, and out of order."""

    @rule(pick=picks)
    def read_the_tasks(self, pick):
        """Check that a vehicle's tasks to come are what the schedule shows, in order."""
        if key := one_of(sorted(self.model.vehicles), pick):
            vehicle, since = self.model.vehicles[key], to_iso(self.clock() + HOUR_S)
            shown = [
                (it["at"], it["kind"], place(it)) for it in vehicle["stops"] if not it["at_risk"]
            ]
            rentals = (it for it in vehicle["rentals"] if not it["at_risk"])
            shown += [(it["start"], "handover", place(it["origin"])) for it in rentals]
            told = [
                (each["at"], each["kind"], place(each))
                for each in self._tasks(key)
                if each["kind"] not in ("return", "reposition") and not each["at_risk"]
            ]
            told = [each for each in told if each[0] > since]
            assert told == sorted(told, key=lambda each: each[0])
            assert sorted(told) == sorted(each for each in shown if each[0] > since)

    @rule(pick=picks, elsewhere=st.none() | places)
    def report_a_position(self, pick, elsewhere):
        """Report from where an idle vehicle stands, or from somewhere else."""
        fleet, now = self.model.fleet, self.clock()
        if key := one_of(
            [each for each in sorted(self.model.running) if fleet.is_idle(each)], pick
        ):
            where = fleet.cars[key].place if elsewhere is None else place(km(elsewhere))
            self._report(key, {"at": to_iso(now), **where._asdict()})
            fleet.check_next_is_in_reach(key, where, self.scheme.context.settings.late_after_s)

    @rule(pick=picks, late_s=st.sampled_from([0, 60, 900]))
    def do_the_next_task(self, pick, late_s):
        """Confirm a vehicle's next task from its place, perhaps late."""
        key = one_of(sorted(self.model.running), pick)
        if (
            not key
            or not (tasks := self._tasks(key))
            or when(tasks[0]["at"]) > self.clock() + HOUR_S
        ):
            return
        task = tasks[0]
        self._go_to(when(task["at"]) + late_s)
        self._report(key, {"at": to_iso(self.clock()), **place(task)._asdict(), "done": task["id"]})
        assert task["id"] not in (each["id"] for each in self._tasks(key))

    @rule(pick=picks, is_reported=st.booleans())
    def break_down(self, pick, is_reported):
        """Have a vehicle break down, on its own word or on the operator's."""
        fleet, now = self.model.fleet, self.clock()
        if not (key := one_of(sorted(self.model.running), pick)):
            return
        was_withdrawn = self._is_withdrawn(key, since=now)
        if not self._is_withdrawn(key, since=now + 1):
            fleet.withdrawn_from(key, now)
        if is_reported and not was_withdrawn:
            where = fleet.cars[key].place._asdict()
            self._report(key, {"at": to_iso(now), **where, "broken_down": True}, "withdraw")
        else:
            self._send("breakdown", "POST", f"/v1/admin/vehicles/{key}/breakdowns", {})
            self._check("withdraw")
        assert self._is_withdrawn(key, since=now + 1)

    def _is_withdrawn(self, key, since):
        withdrawals = self.model.vehicles[key]["withdrawals"]
        return any(
            when(it["start"]) <= self.clock() and since <= when(it["end"]) for it in withdrawals
        )

    def _tasks(self, key):
        read = answer(self.scheme.http.get(f"/v1/vehicles/{key}/tasks"))
        assert read["version"] >= self.model.versions.get(key, 0)
        self.model.versions[key] = read["version"]
        return read["tasks"]

    def _report(self, key, report, *causes):
        """Send a report. Then an older one from far away must change nothing."""
        path = f"/v1/vehicles/{key}/reports"
        answer(self._send("report", "POST", path, report, is_keyed=False))
        self.model.fleet.reported(key, self.clock())
        self._check("report", *causes)
        for late in (report, {"at": to_iso(when(report["at"]) - 1), **km(40)}):
            answer(self._send("old report", "POST", path, late, is_keyed=False))
            self._check_that_nothing_changed()
        positions = answer(self.scheme.http.get("/v1/admin/positions"))["positions"]
        (kept,) = (each for each in positions if each["vehicle_id"] == key)
        assert (kept["at"], place(kept)) == (report["at"], place(report))
