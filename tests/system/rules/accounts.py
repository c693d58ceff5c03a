"""Tariffs, adjustments and statements."""

from hypothesis import strategies as st
from hypothesis.stateful import rule

from app.domain.times import DAY_S, to_iso
from tests.scheme import MIDNIGHT, answer
from tests.system.rules.client import Client, one_of, picks


class Accounts(Client):
    """What an operator does with money."""

    @rule(scale=st.sampled_from([1, 7, 0]))
    def set_the_tariff(self, scale):
        """Change every price and term."""
        amounts = ["base", "per_hour", "per_km"]
        amounts += ["late_per_hour", "vehicle_day_cost", "stand_in_per_hour"]
        shares = ["member_discount", "cancellation_fee", "cost_by_use"]
        tariff = {
            "currency": "EUR",
            "cancellation_notice_s": 1800 * scale,
            **{f"{name}_minor": 101 * scale for name in amounts},
            **{f"{name}_percent": 11 * scale for name in shares},
        }
        answer(self._send("tariff", "PUT", "/v1/admin/tariff", tariff, is_keyed=False))
        self._check()

    @rule(pick=picks, amount_minor=st.sampled_from([-50, 70, -400]))
    def adjust(self, pick, amount_minor):
        """Refund part of a rental's price, or add to it."""
        if rental := one_of(list(self.model.rentals.values()), pick):
            owed = self.scheme.rental(rental)["charged_minor"] + amount_minor
            path = f"/v1/admin/rentals/{rental['id']}/adjustments"
            response = self._send(
                "adjust", "POST", path, {"amount_minor": amount_minor, "reason": "r"}
            )
            assert response.is_success == (owed >= 0)
            self._check("adjust")
            assert owed < 0 or self.scheme.rental(rental)["charged_minor"] == owed

    @rule()
    def read_the_statements(self):
        """Check that owners earn just what renters owe, and that past days are as they were."""
        rentals = answer(self.scheme.http.get("/v1/rentals", params={"limit": 1000}))["rentals"]
        whole = self._statement("/v1/admin/statement", MIDNIGHT, self.clock() + 3 * DAY_S)
        earned = 0
        for each in whole["clusters"]:
            path = f"/v1/clusters/{each['cluster_id']}/statement"
            cluster = self._statement(path, MIDNIGHT, self.clock() + 3 * DAY_S)
            lent = [
                it for it in cluster["stand_ins"] if it["owner_cluster_id"] == each["cluster_id"]
            ]
            earned += cluster["income_minor"] - sum(it["price_minor"] for it in lent)
        assert earned == sum(each["charged_minor"] for each in rentals)
        for day in range(MIDNIGHT, self.clock() - DAY_S + 1, DAY_S):
            past = self._statement("/v1/admin/statement", day, day)
            amounts = [it for it in past["clusters"] if it["income_minor"] or it["cost_minor"]]
            assert past["final"]
            assert self.model.past_statements.setdefault(day, amounts) == amounts

    def _statement(self, path, since, until):
        days = {"first_day": to_iso(since)[:10], "last_day": to_iso(until)[:10]}
        return answer(self.scheme.http.get(path, params=days))
