"""The service's settings."""

import hashlib
import os
import re
from email.utils import parseaddr
from functools import cached_property
from ipaddress import ip_network
from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, PrivateAttr, SecretStr, field_validator, model_validator

from app.allocation.allocator import Policy
from app.domain.addresses import mail_address
from app.domain.margins import RentalMargin
from app.domain.networks import Network
from app.domain.times import DAY_S
from app.schedule.schedule import Rules
from app.settings import Settings


def default_data_dir(name: str = "cofleet") -> Path:
    """Return the folder for cofleet's data under the user's XDG data folder."""
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / name


def _listed(text: str | None) -> list[str]:
    """Split a list that is written with commas or spaces."""
    return (text or "").replace(",", " ").split()


class ServiceSettings(Settings):
    """The settings of the API and the worker, on top of those that all commands share."""

    database_url: str | None = Field(None, repr=False)
    redis_url: str | None = Field(None, repr=False)
    data_dir: Path = Field(default_factory=default_data_dir)
    admin_token: SecretStr | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    jobs: int | None = Field(None, ge=1)
    solve_memory_mb: int = Field(2048, ge=64)
    request_timeout_s: float = Field(9, gt=0)
    map_tiles_url: str | None = Field(None, pattern=r"^https?://[A-Za-z0-9.-]+(:[0-9]+)?/\S*$")
    map_tiles_credit: str = ""
    streets_file: Path | None = None
    public_url: str | None = Field(None, pattern=r"^https?://[^\s/?#]+[^\s?#]*$")
    cors_origins: str | None = None
    webhook_networks: str | None = None
    smtp_url: str | None = Field(None, repr=False)
    mail_from: str | None = None
    oidc_issuer: str | None = Field(None, pattern=r"^https?://[^\s?#]+$")
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    # Stored answers hold places too, and are kept for a week.
    keep_places_days: int | None = Field(None, ge=7)

    owner_buffer_s: int = Field(300, ge=0, le=DAY_S)
    horizon_days: int = Field(7, ge=1, le=366)
    allocation_rule: Literal["eft", "least_driving"] = "eft"
    max_moves: int = Field(Policy().max_moves, ge=0, le=1000)
    notice_s: int = Field(900, ge=0)
    rentals_on_time: float = Field(0.95, ge=0, lt=1)
    room_for_rentals: Literal["nothing", "vehicles", "times"] = "vehicles"
    rental_safe_s: int = Field(0, ge=0)
    improve_every_s: int = Field(60, ge=0)
    hold_s: int = Field(600, ge=1, le=DAY_S)
    offer_s: int = Field(3600, ge=1, le=DAY_S)
    late_after_s: int = Field(120, ge=10, le=3600)
    silent_after_s: int = Field(180, ge=1)

    max_rental_s: int = Field(30 * DAY_S, ge=1)
    max_booked_s: int = Field(365 * DAY_S, ge=1)
    max_open_holds: int = Field(50, ge=0)
    max_waiting_requests: int = Field(20, ge=0)
    rate_per_s: float = Field(100, gt=0)
    rate_burst: int = Field(2000, ge=1)
    max_waiting: int = Field(2000, ge=1)

    _version: int = PrivateAttr(0)

    @field_validator("cors_origins")
    @classmethod
    def _check_origins(cls, text: str | None) -> str | None:
        for origin in _listed(text):
            if not re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[^\s/?#*]+/?", origin.lower()):
                raise ValueError(f"{origin!r} is not an origin, such as https://app.example.com")
        return text

    @field_validator("webhook_networks")
    @classmethod
    def _check_networks(cls, text: str | None) -> str | None:
        for network in _listed(text):
            ip_network(network)
        return text

    @field_validator("smtp_url")
    @classmethod
    def _check_smtp_url(cls, text: str | None) -> str | None:
        url = urlsplit(text or "smtp://host")
        if url.scheme not in ("smtp", "smtps") or not url.hostname or url.port == 0:
            raise ValueError("must be like smtp://127.0.0.1:1025 or smtps://user:password@host")
        return text

    @field_validator("mail_from")
    @classmethod
    def _check_sender(cls, text: str | None) -> str | None:
        if text:
            mail_address(parseaddr(text)[1])
        return text

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        if self.smtp_url and not self.mail_from:
            raise ValueError("COFLEET_SMTP_URL needs COFLEET_MAIL_FROM, the sender's address")
        if bool(self.oidc_issuer) != bool(self.oidc_client_id):
            raise ValueError("COFLEET_OIDC_ISSUER and COFLEET_OIDC_CLIENT_ID must be set together")
        return self

    @property
    def version(self) -> int:
        """Which version of the scheme's stored settings these hold, or 0 for none."""
        return self._version

    def at_version(self, version: int) -> Self:
        """Note that these hold that version of the scheme's settings, and return them."""
        self._version = version
        return self

    @property
    def allowed_origins(self) -> list[str]:
        """The origins whose pages may call the API, written as browsers send them."""
        return [origin.lower().rstrip("/") for origin in _listed(self.cors_origins)]

    @property
    def allowed_webhook_networks(self) -> list[Network]:
        """The private or loopback networks that webhooks may reach."""
        return [ip_network(network) for network in _listed(self.webhook_networks)]

    @property
    def policy(self) -> Policy:
        """The settings that the allocator follows."""
        return Policy(self.allocation_rule, self.max_moves, self.notice_s, self.rentals_on_time)

    @cached_property
    def schedule_rules(self) -> Rules:
        """The settings that changes to the schedule follow."""
        return Rules(
            self.seats,
            self.owner_buffer_s,
            self.notice_s,
            self.max_moves,
            self.rental_safe_s,
            RentalMargin.of(self.traffic_sigma, self.rentals_on_time),
            self.battery_rules,
        )

    @cached_property
    def planning_digest(self) -> str:
        """A hash of the settings that affect plans. Plans made under another are stale."""
        facts = (
            (self.seats, self.boarding_s, self.ridesharing, self.max_ride_factor),
            (float(self.speed_kmh), float(self.detour), self.rush_hours, self.osrm_url is not None),
            (self.matrix_file is not None, str(self.timezone), self.owner_buffer_s),
        )
        # Left out at their defaults, so that plans made before these settings existed stay current.
        newer = "".join(
            f"{name}={getattr(self, name)}"
            for name in ("leg_s", "traffic_sigma", "on_time", *self.battery_rules._fields)
            if getattr(self, name) != Settings.model_fields[name].default
        )
        # A change to a file of drive times shows only in the version.
        newer += f"version={self.version}" if self.version > 1 else ""
        return hashlib.sha256((repr(facts) + newer).encode()).hexdigest()[:16]
