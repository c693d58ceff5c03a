"""The tables. Times are whole Unix seconds. A change here needs a migration."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSON, JSONB, ExcludeConstraint

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_name)s_key",
        "ix": "%(table_name)s_%(column_0_N_name)s_idx",
    }
)

# Byte order, so that paging and ties do not depend on the server's locale.
_ID = Text(collation="C")


def _key(name: str, kind: Any = _ID, *extras: Any) -> Column[Any]:
    return Column(name, kind, *extras, primary_key=True, autoincrement=False)


def _required(name: str, kind: Any, *extras: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, *extras, nullable=False, **options)


def _words(name: str) -> Column[Any]:
    return _required(name, ARRAY(Text), server_default="{}")


def _places(*names: str) -> list[Column[Any]]:
    return [_required(f"{name}_{axis}", Double) for name in names for axis in ("lat", "lon")]


def _window() -> list[Column[Any]]:
    return [
        *_places("origin", "destination"),
        _required("earliest_departure", BigInteger),
        _required("latest_arrival", BigInteger),
        _required("passengers", Integer),
        _words("needs"),
    ]


# One row. Each commit locks it as its last step, to number its revision and its events.
scheme = Table(
    "scheme",
    metadata,
    _key("id"),
    _required("revision", BigInteger),
    _required("token", Text),
    Column("centre_lat", Double),
    Column("centre_lon", Double),
    Column("horizon", BigInteger),
    # The settings that decide what is feasible, and how often they have been stored.
    _required("settings", JSONB, server_default="{}"),
    _required("settings_version", Integer, server_default="0"),
    # Changes with the chargers. It is empty until the first is registered.
    _required("chargers_token", Text, server_default=""),
)

# Recent revisions, by which a process that has fallen behind catches up.
revisions = Table(
    "revisions",
    metadata,
    _key("revision", BigInteger),
    _required("token", Text),
    _required("vehicle_ids", ARRAY(Text)),
    # What else it changed that another commit may depend on, such as a rental.
    _required("names", ARRAY(Text), server_default="{}"),
)

# Vehicles that only one writer may change for a moment, since it kept meeting conflicts.
vehicle_leases = Table(
    "vehicle_leases",
    metadata,
    _key("vehicle_id"),
    _required("holder", Text),
    _required("until", Double),
)

# Work that must be done even if the process that began it dies. See `repositories/jobs.py`.
jobs = Table(
    "jobs",
    metadata,
    _key("kind"),
    _key("key"),
    _required("due_at", BigInteger),
    _required("holder", Text),
    _required("tries", Integer),
    Column("data", JSON),
)

# When a process of each kind last showed that it is running.
heartbeats = Table("heartbeats", metadata, _key("id"), _required("at", BigInteger))

households = Table(
    "households",
    metadata,
    _key("id"),
    *_places("home"),
    Column("members", Integer),
    Column("vehicles_owned", Integer),
    Column("given_cluster_id", _ID),
    Column("cluster_id", _ID, index=True),
    # When it was added, and the feed's last event then. What came before under its id is another's.
    _required("added_at", BigInteger, server_default="0"),
    _required("added_after_event", BigInteger, server_default="0"),
)

trips = Table(
    "trips",
    metadata,
    _key("id"),
    _required("household_id", _ID, ForeignKey("households.id", ondelete="CASCADE"), index=True),
    *_window(),
    Column("person_id", Text),
    Column("purpose", Text),
    _required("essential", Boolean),
    _required("shareable", Boolean),
    Column("rrule", Text),
    Column("rrule_zone", Text),
    _required("except_dates", ARRAY(Text)),
    _required("changed_at", BigInteger),
    Column("preferred_departure", BigInteger),
    Column("preferred_arrival", BigInteger),
    Column("max_ride_s", BigInteger),
    # Whether its household has ever changed it.
    _required("changed_by_member", Boolean, server_default="false"),
    Index(None, "latest_arrival"),
)

# The places that a household has saved under names of its own.
places = Table(
    "places",
    metadata,
    _key("household_id", _ID, ForeignKey("households.id", ondelete="CASCADE")),
    _key("name"),
    _required("lat", Double),
    _required("lon", Double),
)

# Periods in which a household, or one person of it, makes none of its trips.
absences = Table(
    "absences",
    metadata,
    _key("id"),
    _required("household_id", _ID, ForeignKey("households.id", ondelete="CASCADE"), index=True),
    Column("person_id", Text),
    _required("starts_at", BigInteger),
    _required("ends_at", BigInteger),
)

clusters = Table(
    "clusters",
    metadata,
    _key("id"),
    # Rises with every change to the cluster's households or trips.
    _required("input_version", BigInteger),
    # Rises with every plan that is applied.
    _required("plan_version", BigInteger, server_default="0"),
    # The live plan, and what it was made from.
    Column("planned_input_version", BigInteger),
    Column("planned_settings", Text),
    Column("planned_at", BigInteger),
    Column("recurring_until", BigInteger),
    Column("sized_with", Text),
    Column("summary", JSONB),
)

# Who owned how many vehicles from when, so that a past statement never changes.
ownership = Table(
    "ownership",
    metadata,
    _key("cluster_id", _ID, ForeignKey("clusters.id")),
    _key("since", BigInteger),
    _required("fleet_size", Integer),
    _required("household_ids", ARRAY(Text)),
    Index(None, "household_ids", postgresql_using="gin", postgresql_with={"fastupdate": "off"}),
)

vehicles = Table(
    "vehicles",
    metadata,
    _key("id"),
    _required("cluster_id", _ID, index=True),
    _required("version", BigInteger),
    _required("seats", Integer),
    *_places("base", "place"),
    _required("since", BigInteger),
    _required("horizon", BigInteger),
    _required("owner_buffer_s", Integer),
    _required("retired", Boolean),
    _required("registered", Boolean, server_default="false"),
    _words("features"),
    Column("label", Text),
    Column("battery_kwh", Double),
    Column("kwh_per_km", Double),
    Column("charge_kw", Double),
    # An `EnergyState` as nested arrays. A change to its fields needs a migration.
    Column("energy", JSON),
    # [origin, destination, earliest departure, latest arrival] of each free window.
    _required("free_windows", JSON),
    Index(None, "registered", postgresql_where=text("registered")),
)

chargers = Table(
    "chargers",
    metadata,
    _key("id"),
    _required("lat", Double),
    _required("lon", Double),
    _required("kw", Double),
    _required("plugs", Integer),
    Column("cluster_id", _ID),
    _required("out_of_order", Boolean),
)

commitments = Table(
    "commitments",
    metadata,
    _key("id"),
    _required("vehicle_id", _ID, ForeignKey("vehicles.id")),
    _required("kind", Text),
    *_places("origin", "destination"),
    _required("starts_at", BigInteger),
    _required("ends_at", BigInteger),
    # "kept", "late" or "unserved".
    _required("standing", Text),
    # It is a marker, or a withdrawal for a breakdown.
    _required("is_incident", Boolean, server_default="false"),
    _required("past", Boolean, server_default="false"),
    Column("ride_cluster_id", _ID),
    Column("ride", JSONB),
    # The cluster that owned the vehicle, if it stood in for another cluster's.
    Column("lender_cluster_id", _ID),
    CheckConstraint("starts_at <= ends_at", name="commitments_end_after_start"),
    ExcludeConstraint(
        # GiST is several times quicker on a number than on text. A collision could only refuse.
        (text("hashtextextended(vehicle_id, 0)"), "="),
        (text("int8range(starts_at, ends_at)"), "&&"),
        where=text("NOT past AND standing = 'kept'"),
        name="commitments_never_overlap",
    ),
    Index(None, "vehicle_id", "ends_at"),
    Index(None, "ride_cluster_id", "ends_at", postgresql_where=text("ride_cluster_id IS NOT NULL")),
    Index(None, "ends_at", postgresql_where=text("lender_cluster_id IS NOT NULL")),
)

# Each vehicle's latest report, with the ids of the tasks that it has done.
progress = Table(
    "progress",
    metadata,
    _key("vehicle_id"),
    _required("at", BigInteger),
    _required("lat", Double),
    _required("lon", Double),
    _required("done", ARRAY(Text)),
    _required("confirms", Boolean),
    _required("heard_at", BigInteger),
    _required("saves", BigInteger),
    Column("odometer_at", BigInteger),
    Column("odometer_m", BigInteger),
)

# What each vehicle's reports came to on each day, which is ISO 8601 text.
reported_days = Table(
    "reported_days",
    metadata,
    _key("day"),
    _key("vehicle_id"),
    *(_required(name, BigInteger) for name in ("metres", "pickups", "late_pickups")),
)

# How many requests were refused, by the local hour that they asked for, as in "2030-04-10T08".
refusals = Table("refusals", metadata, _key("hour"), _key("reason"), _required("count", BigInteger))

# What the event feed last said of each vehicle: its delays, and whether it is silent.
announcements = Table(
    "announcements",
    metadata,
    _key("vehicle_id"),
    _required("delays", JSONB, server_default="{}"),
    _required("silent", Boolean, server_default="false"),
)

rentals = Table(
    "rentals",
    metadata,
    _key("id"),
    *_window(),
    _required("duration_s", BigInteger),
    _required("flexible", Boolean),
    Column("distance_km", Double),
    _required("status", Text),
    _required("vehicle_id", _ID),
    _required("cluster_id", _ID),
    _required("starts_at", BigInteger),
    _required("price_minor", BigInteger),
    _required("currency", Text),
    _required("created_at", BigInteger),
    Column("renter_id", _ID),
    Column("due_at", BigInteger),
    Column("picked_up_at", BigInteger),
    Column("returned_at", BigInteger),
    _required("standing", Text),
    Column("cause", Text),
    Column("own_cluster_id", _ID),
    _required("charges", JSONB, server_default="[]"),
    _required("is_posted", Boolean, server_default="false"),
    Column("last_charge_at", BigInteger),
    _required("excused_s", BigInteger, server_default="0"),
    Column("odometer_m", BigInteger),
    Column("driven_m", BigInteger),
    Column("rent_minor", BigInteger),
    # Drawn only under the scheme's lock, so it rises in order of commit. It is 0 in old data.
    _required("position", BigInteger, Identity()),
    Index(None, "position", "id"),
    Index(None, "cluster_id", "starts_at"),
    Index(None, "renter_id", "position", "id", postgresql_where=text("renter_id IS NOT NULL")),
    Index(None, "due_at", postgresql_where=text("due_at IS NOT NULL")),
    Index(None, "last_charge_at", postgresql_where=text("last_charge_at IS NOT NULL")),
)

waiting_requests = Table(
    "waiting_requests",
    metadata,
    _key("id"),
    *_window(),
    _required("duration_s", BigInteger),
    _required("flexible", Boolean),
    Column("distance_km", Double),
    _required("status", Text),
    _required("created_at", BigInteger),
    Column("renter_id", _ID),
    Column("rental_id", _ID),
    Index(None, "status", "id"),
    Index(None, "renter_id", "id"),
)

events = Table(
    "events",
    metadata,
    # Drawn only under the scheme's lock, so ids are in order of commit.
    Column("id", BigInteger, Identity(), primary_key=True),
    _required("type", Text),
    _required("at", BigInteger),
    _required("data", JSON),
    Column("renter_id", _ID),
    Column("household_ids", ARRAY(Text)),
    Index(None, "renter_id", "id", postgresql_where=text("renter_id IS NOT NULL")),
    Index(
        None,
        "household_ids",
        postgresql_using="gin",
        postgresql_where=text("household_ids IS NOT NULL"),
    ),
)

# The first answer to each Idempotency-Key.
receipts = Table(
    "receipts",
    metadata,
    _key("id"),
    _required("fingerprint", Text),
    _required("status", Integer),
    _required("body", Text),
    _required("created_at", BigInteger, index=True),
)

# API keys, sessions, calendar links and links for signing in, which differ in role.
keys = Table(
    "keys",
    metadata,
    _key("id"),
    _required("digest", Text, unique=True),
    _required("role", Text),
    Column("subject", _ID),
    Column("label", Text),
    _required("created_at", BigInteger),
    Column("revoked_at", BigInteger),
    Column("person_id", _ID, index=True),
    Column("expires_at", BigInteger),
    # For a calendar link, the key that made it.
    Column("parent_id", _ID),
)

people = Table(
    "people",
    metadata,
    _key("id"),
    _required("email", _ID, unique=True),
    _required("name", Text),
    _required("role", Text),
    Column("subject", _ID, index=True),
    _required("is_approved", Boolean),
    _required("created_at", BigInteger),
    _required("after_event", BigInteger),
    _required("muted", ARRAY(Text)),
)

# Browsers' subscriptions to Web Push.
devices = Table(
    "devices",
    metadata,
    _key("id"),
    _required("person_id", _ID, ForeignKey("people.id", ondelete="CASCADE"), index=True),
    _required("endpoint", Text),
    _required("p256dh", Text),
    _required("auth", Text),
    _required("key_id", _ID),
)

messages = Table(
    "messages",
    metadata,
    _key("id"),
    _required("person_id", _ID, ForeignKey("people.id", ondelete="CASCADE"), index=True),
    _required("channel", _ID),
    _required("kind", Text),
    _required("subject", Text),
    _required("body", Text),
    _required("link", Text),
    _required("created_at", BigInteger),
    Column("due_at", BigInteger),
    _required("failures", Integer),
    Column("error", Text),
)

facts = Table("facts", metadata, _key("name"), _required("value", Text))

audit_trail = Table(
    "audit_trail",
    metadata,
    # Drawn only under the scheme's lock, so ids are in order of commit.
    Column("id", BigInteger, Identity(), primary_key=True),
    _required("at", BigInteger),
    *(_required(name, Text) for name in ("role", "key_id", "action", "path")),
    *(Column(name, _ID) for name in ("subject", "person_id", "created_id", "answer_id")),
)

fair_use = Table(
    "fair_use",
    metadata,
    _key("cluster_id"),
    Column("max_vehicles", Integer),
    Column("max_reserved_s", BigInteger),
    _required("cancellation_notice_s", BigInteger),
    _required("cancellation_fee_minor", BigInteger),
    _required("late_grace_s", BigInteger),
    _required("late_per_hour_minor", BigInteger),
)

membership_changes = Table(
    "membership_changes",
    metadata,
    _key("id"),
    _required("household_id", _ID, ForeignKey("households.id", ondelete="CASCADE")),
    Column("cluster_id", _ID),
    _required("due_at", BigInteger),
    _required("overrides_size", Boolean),
    Column("error", Text),
)

tariffs = Table(
    "tariffs",
    metadata,
    _key("since", BigInteger),
    _required("currency", Text),
    _required("base_minor", BigInteger),
    _required("per_hour_minor", BigInteger),
    _required("per_km_minor", BigInteger),
    _required("vehicle_day_cost_minor", BigInteger),
    _required("member_discount_percent", BigInteger, server_default="0"),
    _required("cancellation_notice_s", BigInteger, server_default="0"),
    _required("cancellation_fee_percent", BigInteger, server_default="0"),
    _required("late_grace_s", BigInteger, server_default="0"),
    _required("late_per_hour_minor", BigInteger, server_default="0"),
    _required("stand_in_per_hour_minor", BigInteger, server_default="0"),
    _required("cost_by_use_percent", BigInteger, server_default="0"),
    _required("cost_rule", Text, server_default="use"),
    Column("credit_limit_minor", BigInteger),
    _required("km_rule", Text, server_default="direct"),
    _required("owner_per_km_minor", BigInteger, server_default="0"),
)

# The daily costs of vehicles that differ from the tariff's.
vehicle_costs = Table(
    "vehicle_costs",
    metadata,
    _key("vehicle_id"),
    _key("since", BigInteger),
    _required("cluster_id", _ID),
    Column("day_cost_minor", BigInteger),
)

expenses = Table(
    "expenses",
    metadata,
    _key("id"),
    _required("cluster_id", _ID),
    Column("vehicle_id", _ID),
    _required("at", BigInteger, index=True),
    _required("day", _ID),
    _required("amount_minor", BigInteger),
    _required("description", Text),
)

# Households' shares of their cluster's vehicles, on each past day that goes by need.
needs = Table(
    "needs",
    metadata,
    _key("cluster_id"),
    _key("at", BigInteger),
    _required("household_ids", ARRAY(Text)),
    _required("alone", JSONB),
    _required("shares", JSONB),
)

# The length of each trip of a cluster, on each past day on which owners' kilometres had a price.
trip_lengths = Table(
    "trip_lengths",
    metadata,
    _key("cluster_id"),
    _key("at", BigInteger),
    _required("household_ids", ARRAY(Text)),
    _required("pickups", JSONB),
    _required("metres", JSONB),
)

# Changes to rides whose days were over. See `repositories/driven_rides.py`.
ride_corrections = Table(
    "ride_corrections",
    metadata,
    _key("id"),
    _required("vehicle_id", _ID),
    Column("lender_cluster_id", _ID),
    _required("ride_cluster_id", _ID),
    _required("starts_at", BigInteger),
    _required("ends_at", BigInteger),
    _required("household_ids", ARRAY(Text)),
    _required("aboard_s", JSONB),
    _required("at", BigInteger),
    _required("times", Integer),
)

# At most one row: what invoices say of the operator.
issuer = Table("issuer", metadata, _key("id"), _required("details", JSONB))

# In this table and the next two, days are ISO 8601 text.
closed_periods = Table(
    "closed_periods",
    metadata,
    _key("first_day"),
    _required("last_day", _ID),
    _required("closed_on", _ID),
    _required("unbilled_minor", BigInteger),
)

invoices = Table(
    "invoices",
    metadata,
    _key("id"),
    _required("renter_id", _ID, index=True),
    _required("first_day", _ID, index=True),
    _required("last_day", _ID),
    _required("issued_on", _ID),
    _required("currency", Text),
    _required("issuer", JSONB),
    _required("lines", JSONB),
    _required("total_minor", BigInteger),
    _required("name", Text, server_default=""),
)

payments = Table(
    "payments",
    metadata,
    _key("id"),
    _required("renter_id", _ID, index=True),
    Column("invoice_id", _ID),
    _required("day", _ID),
    _required("amount_minor", BigInteger),
)

plans = Table(
    "plans",
    metadata,
    _key("id"),
    _required("status", Text, index=True),
    _required("request", JSONB),
    _required("created_at", BigInteger),
    Column("finished_at", BigInteger),
    Column("error", Text),
    _required("affected_rentals", JSONB, server_default="[]"),
    _required("affected_trips", JSONB, server_default="[]"),
)

# One cluster's task in a plan job.
plan_parts = Table(
    "plan_parts",
    metadata,
    _key("plan_id", _ID, ForeignKey("plans.id", ondelete="CASCADE")),
    _key("cluster_id"),
    _required("batch", Integer),
    # Tasks with the same value have exchanged households, and are applied together or not at all.
    _required("linked", _ID),
    _required("status", Text),
    # Set in a dry run, whose clusters are not stored.
    Column("household_ids", ARRAY(Text)),
    Column("proposal", JSON),
    Column("outcome", JSONB),
    Column("error", Text),
    Index(None, "plan_id", "batch"),
)

webhooks = Table(
    "webhooks",
    metadata,
    _key("id"),
    _required("url", Text),
    # Kept as it is, since every delivery is signed with it.
    _required("secret", Text),
    _required("created_at", BigInteger),
    _required("disabled", Boolean),
    # The last event for which a delivery has been queued.
    _required("queued_until", BigInteger),
    Column("event_types", ARRAY(Text)),
    Column("failing_since", BigInteger),
    _required("paused_until", BigInteger, server_default="0"),
    Column("former_secret", Text),
    _required("former_secret_until", BigInteger, server_default="0"),
)

webhook_deliveries = Table(
    "webhook_deliveries",
    metadata,
    _key("webhook_id", _ID, ForeignKey("webhooks.id", ondelete="CASCADE")),
    _key("event_id", BigInteger),
    _required("status", Text),
    Column("due_at", BigInteger),
    _required("failures", Integer, server_default="0"),
    _required("attempts", JSONB, server_default="[]"),
    _required("changed_at", BigInteger, index=True),
    Index(None, "webhook_id", "due_at", "event_id", postgresql_where=text("due_at IS NOT NULL")),
    Index(None, "webhook_id", "status", postgresql_where=text("status <> 'delivered'")),
)

calendar_sequences = Table(
    "calendar_sequences",
    metadata,
    _key("uid"),
    _required("digest", Text),
    _required("sequence", Integer),
    _required("changed_at", BigInteger, server_default="0"),
    # Part of the uid that calendars see. Events that an older release has shown keep theirs.
    Column("scheme_id", Text),
    _required("ends_at", BigInteger, index=True),
)


# Columns that repositories may read and test, but that are not stored. Each saves a query.
COMPUTED = {
    ("scheme", "prices"): "SELECT to_json(it) FROM tariffs AS it ORDER BY since DESC LIMIT 1",
    ("scheme", "next_due_at"): "SELECT min(due_at) FROM rentals",
    ("scheme", "read_at"): "extract(epoch FROM clock_timestamp())::float8",
    ("rentals", "ends_at"): "starts_at + duration_s",
    ("clusters", "unplanned"): "jsonb_array_length(summary -> 'unplanned')",
    (
        "vehicles",
        "progress",
    ): "SELECT to_json(it) FROM progress AS it WHERE vehicle_id = vehicles.id",
    ("vehicles", "delays"): "SELECT delays FROM announcements WHERE vehicle_id = vehicles.id",
}


def selected(table: str, only: str) -> list[str]:
    """Return the columns that a query's `only` stands for."""
    if only and only[0] != "-":
        return only.split()
    return [each.name for each in metadata.tables[table].columns if each.name != only[1:]]
