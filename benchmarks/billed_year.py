"""A replayed year of bills: do invoices, statements and the journal agree to the cent?

    python -m benchmarks.billed_year [--months N] [--seed N]

A small scheme lives through the months over HTTP, on the store in memory. It has rentals,
reservations, odometers, refunds, expenses, stand-ins, leavers and changes of tariff.
"""

import argparse
import csv
import io
import sys
from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from random import Random
from typing import Any
from zoneinfo import ZoneInfo

from app.domain.times import HOUR_S, start_of_day, to_iso
from app.service import upkeep
from app.service.group_commit import sync_and_settle
from app.service.jobs import do_jobs
from app.service.plans.jobs import PLAN_STEP, run_job
from app.service.statements import settle_days
from benchmarks.live_scheme import Service, in_memory

_ZONE = "Europe/Zurich"
_FIRST_DAY = date(2030, 5, 1)
_CLUSTERS = "abc"


def _place(north: float) -> dict[str, float]:
    return {"lat": 47 + north / 111, "lon": 8}


class Life:
    """What the scheme's people do, day by day. `seen` counts it."""

    def __init__(self, service: Service, seed: int) -> None:
        self._service, self._http, self._rng = service, service.http, Random(seed)
        self._members: list[str] = []
        self._rental_ids: list[str] = []
        self._midnight, self._odometer_km = start_of_day(_FIRST_DAY, ZoneInfo(_ZONE)), 0.0
        self.seen = Counter[str]()
        service.clock.now = self._midnight
        issuer = {"rental_tax_percent": 8.1, "share_tax_percent": 2.6}
        self._send("PUT", "admin/issuer", issuer)
        self._set_tariff()
        for cluster_id in _CLUSTERS * 3:
            self._join(cluster_id)
        service.plan()

    def _send(self, method: str, path: str, body: Any = None, deed: str = "") -> Any:
        """Return the answer, or None for a refusal, which life has plenty of."""
        response = self._http.request(method, f"/v1/{path}", json=body)
        if response.status_code == 409:
            return None
        response.raise_for_status()
        self.seen.update(filter(None, [deed]))
        return response.content and response.json()

    def _at(self, hour: float) -> str:
        return to_iso(self._midnight + round(hour * HOUR_S))

    def _wait_until(self, hour: float) -> None:
        self._service.clock.now = self._midnight + round(hour * HOUR_S)

    def _set_tariff(self) -> None:
        rng = self._rng
        rates = "base", "per_hour", "late_per_hour", "vehicle_day_cost", "stand_in_per_hour"
        tariff = {f"{each}_minor": rng.randrange(101, 2000) for each in rates}
        tariff |= {f"{each}_minor": rng.randrange(40) for each in ("per_km", "owner_per_km")}
        shares = "member_discount", "cancellation_fee", "cost_by_use"
        tariff |= {f"{each}_percent": rng.randrange(100) for each in shares}
        rules = {"cost_rule": rng.choice(["use", "need"]), "km_rule": "driven"}
        body = {"currency": "CHF", "cancellation_notice_s": 24 * HOUR_S, **tariff, **rules}
        self._send("PUT", "admin/tariff", body, "tariffs")

    def _join(self, cluster_id: str) -> None:
        key, rng = f"{cluster_id}{self.seen['households']}", self._rng
        home, work = _place(rng.random()), _place(rng.uniform(3, 9))
        row = {"household_id": key, "cluster_id": cluster_id, **home}
        self._send("POST", "admin/households", [row], "households")
        leaves = 7 + 2 * _CLUSTERS.index(cluster_id) + rng.random()
        trips = [
            {
                "trip_id": f"{key}-{number}",
                "household_id": key,
                "origin": origin,
                "destination": destination,
                "earliest_departure": self._at(hour),
                "latest_arrival": self._at(hour + 1),
                "rrule": "FREQ=DAILY",
            }
            for number, (origin, destination, hour) in enumerate(
                [(home, work, leaves), (work, home, leaves + 10)]
            )
        ]
        self._send("POST", "admin/trips", trips)
        self._members.append(key)

    def live(self, day: date) -> None:
        """Live through a day, from its midnight."""
        self._midnight, rng = start_of_day(day, ZoneInfo(_ZONE)), self._rng
        self._wait_until(0)
        context = self._service.context
        for step in (sync_and_settle, settle_days, upkeep.roll_horizon):
            step(context)
        do_jobs(context, PLAN_STEP, run_job)
        self._wait_until(rng.uniform(1, 5))
        vehicle_id = rng.choice(self._send("GET", "admin/day-costs")["vehicles"])["vehicle_id"]
        if day.day == 12:
            leaver = self._members.pop(rng.randrange(len(self._members)))
            self._send("DELETE", f"admin/households/{leaver}", deed="leavers")
            self._join(leaver[0])
            self._service.plan()
        elif day.day in (8, 21):
            self._set_tariff()
            cost = {"day_cost_minor": rng.randrange(3000)}
            self._send("PUT", f"admin/day-costs/{vehicle_id}", cost)
        elif day.day % 5 == 0:
            out = {"start": self._at(6), "end": self._at(23)}
            self._send("POST", f"admin/vehicles/{vehicle_id}/withdrawals", out)
            bill = {"vehicle_id": vehicle_id, "amount_minor": rng.randrange(1, 50_000)}
            self._send("POST", "admin/expenses", [bill], "expenses")
        self._refund()
        kept = {"origin": "home", "start": self._at(14), "duration_s": rng.randrange(600, 7200)}
        self._send(
            "POST", f"households/{rng.choice(self._members)}/reservations", kept, "reservations"
        )
        self._rent()

    def _refund(self) -> None:
        """Give back part of a recent rental, which may be on a closed invoice."""
        if self._rental_ids and self._rng.random() < 0.4:
            key = self._rng.choice(self._rental_ids[-30:])
            if (charged := self._send("GET", f"rentals/{key}")["charged_minor"]) > 0:
                body = {"amount_minor": -self._rng.randint(1, charged), "reason": "Not clean"}
                self._send("POST", f"admin/rentals/{key}/adjustments", body, "refunds")

    def _rent(self) -> None:
        """Book an evening's rental. It is cancelled, or comes back about its time."""
        rng, place = self._rng, _place(0.5)
        renter_id = rng.choice(["r1", "r2", None, f"household:{rng.choice(self._members)}"])
        body = {"origin": place, "duration_s": HOUR_S, "renter_id": renter_id}
        body |= {"earliest_departure": self._at(22.5), "latest_arrival": self._at(23.5)}
        if not (rental := self._send("POST", "rentals", body, "rentals")):
            return
        self._rental_ids.append(key := rental["id"])
        if rng.random() < 0.2:
            self._send("DELETE", f"rentals/{key}", deed="cancellations")
            return
        for action, hour in ("pickup", 22.5), ("return", rng.uniform(23.2, 23.9)):
            self._wait_until(hour)
            self._odometer_km += rng.uniform(1, 30)
            report = {"at": self._at(hour), **place, "odometer_km": self._odometer_km}
            self._send("POST", f"vehicles/{rental['vehicle_id']}/reports", report)
            self._send("POST", f"rentals/{key}/{action}")

    def close(self, first_day: date, last_day: date) -> list[Any]:
        """Close a month on the morning after, and let most of its invoices be paid."""
        self._service.clock.now = start_of_day(last_day + timedelta(days=1), ZoneInfo(_ZONE))
        invoices: list[Any] = self._send("POST", "admin/invoices", _days(first_day, last_day))[
            "invoices"
        ]
        paid = [
            {
                "reference": it["reference"],
                "amount_minor": it["total_minor"],
                "date": it["issued_on"],
            }
            for it in invoices
            if self._rng.random() < 0.8
        ]
        for _ in range(2):
            self.seen["payments"] += self._send("POST", "admin/payments", paid)["changed"]
        self.seen["invoices"] += len(invoices)
        return invoices


def _days(first_day: date, last_day: date) -> dict[str, str]:
    return {"first_day": str(first_day), "last_day": str(last_day)}


def _read(service: Service, path: str, **query: str) -> Any:
    response = service.http.get(f"/v1/{path}", params=query).raise_for_status()
    if path.endswith(".csv"):
        return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))
    return response.json()


def _journal(service: Service, days: dict[str, str]) -> Counter[str]:
    sums = Counter[str]()
    for row in _read(service, "admin/journal.csv", **days):
        minor = int(100 * (Decimal(row["debit"]) - Decimal(row["credit"])))
        sums.update({row["account"]: minor, f"entry {row['entry']}": minor})
    return sums


def _comparisons(
    service: Service, days: dict[str, str], invoices: list[Any]
) -> Iterator[tuple[str, object, object]]:
    """Yield what must be equal in a closed month, each with its name."""
    billed, stated = Counter[tuple[str, ...]](), Counter[tuple[str, ...]]()
    for invoice in invoices:
        yield f"invoice {invoice['id']}", _read(service, f"invoices/{invoice['id']}"), invoice
        for it in invoice["lines"]:
            whose = it["rental_id"] or invoice["household_id"]
            billed[it["kind"], it["cluster_id"], whose] += it["amount_minor"]
    for row in _read(service, "admin/statement.csv", **days):
        stated["cost_share", row["cluster_id"], row["household_id"]] += int(row["cost_minor"])
        stated["income_share", row["cluster_id"], row["household_id"]] -= int(row["income_minor"])
    unbilled = outgoings = 0
    for row in _read(service, "admin/statement.csv", rows="charges", **days):
        minor = int(row["amount_minor"])
        if row["kind"] == "stand_in":
            outgoings += minor
        elif row["rental_id"] and _read(service, f"rentals/{row['rental_id']}")["renter_id"]:
            stated[row["kind"], row["cluster_id"], row["rental_id"]] += minor
        elif row["rental_id"]:
            unbilled += minor
    yield "invoices and statement", (+billed, -billed), (+stated, -stated)
    yield "stand-ins paid and earned", outgoings, 0
    journal, total = _journal(service, days), sum(it["total_minor"] for it in invoices)
    yield (
        "unbalanced entries",
        [key for key, it in journal.items() if it and key.startswith("entry")],
        [],
    )
    yield "journal and invoices", journal["receivable"] + journal["bank"], total
    yield "tax", -journal["tax"], sum(it["tax_minor"] for it in invoices)
    yield "rentals with no renter", journal["unbilled"], unbilled
    whole = _read(service, "admin/statement", **days)
    stand_ins = sum(
        _read(service, f"clusters/{it['cluster_id']}/statement", **days)["stand_in_cost_minor"]
        for it in whole["clusters"]
    )
    # Rentals' income goes on to the owners, so what is billed in all is what the vehicles cost.
    yield "billed and spent", total + unbilled, whole["cost_minor"] - stand_ins


def replay(months: int, seed: int) -> tuple[list[str], Counter[str]]:
    """Live through the months, and then check each. Return the faults, and what happened."""
    with in_memory(timezone=_ZONE, horizon_days=1, traffic_sigma=0) as service:
        life, closed, day = Life(service, seed), [], _FIRST_DAY
        for _ in range(months):
            first_day = day
            while day.month == first_day.month:
                life.live(day)
                day += timedelta(days=1)
            days = _days(first_day, day - timedelta(days=1))
            invoices = life.close(first_day, day - timedelta(days=1))
            closed.append((days, invoices, _read(service, "admin/statement.csv", **days)))
        faults = []
        for days, invoices, shares in closed:
            # A leaver's account is renamed, so that a newcomer may have its id.
            for each in invoices:
                now = _read(service, f"invoices/{each['id']}")["renter_id"]
                each["renter_id"] = (
                    now if now == f"removed-{each['renter_id']}" else each["renter_id"]
                )
            again = "statement", _read(service, "admin/statement.csv", **days), shares
            faults += [
                f"{days['first_day']}: {name}: {one} is not {other}"
                for name, one, other in (again, *_comparisons(service, days, invoices))
                if one != other
            ]
            rows = _read(service, "admin/statement.csv", rows="charges", **days)
            life.seen["stand-ins"] += sum(it["kind"] == "stand_in" for it in rows) // 2
            life.seen["odometer corrections"] += sum(it["kind"] == "distance" for it in rows)
        owed = sum(each["balance_minor"] for each in _read(service, "accounts")["accounts"])
        if owed != _journal(service, _days(_FIRST_DAY, day))["receivable"]:
            faults.append("the balances are not the journal's")
    return faults, life.seen


def main() -> None:
    """Print what happened, and any disagreement."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--months", type=int, default=12)
    parser.add_argument("--seed", type=int, default=0)
    faults, seen = replay(**vars(parser.parse_args()))
    print(", ".join(f"{count:,} {deed}" for deed, count in sorted(seen.items())))
    print("\n".join(faults) or "Invoices, statements and the journal agree to the cent.")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
