"""The bodies of the tariff and of an adjustment."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field

from app.api.schemas.fields import Body, Whole
from app.domain.money import CostRule, KmRule, Tariff
from app.domain.times import DAY_S

Minor = Annotated[int, Field(ge=0, le=10**10), Whole]
Percent = Annotated[int, Field(ge=0, le=100), Whole]
Seconds = Annotated[int, Field(ge=0, le=366 * DAY_S), Whole]

_TARIFF: dict[str, Any] = {
    "currency": "EUR",
    "base_minor": 100,
    "per_hour_minor": 600,
    "per_km_minor": 25,
    "vehicle_day_cost_minor": 2000,
}
_REFUND: dict[str, Any] = {"amount_minor": -300, "reason": "The vehicle was not clean."}


class RentalTerms(Body):
    """What rentals cost, in whole minor units such as cents, and on what terms."""

    currency: str = Field(pattern="^[A-Z]{3}$", description="An ISO 4217 code.")
    base_minor: Minor = 0
    per_hour_minor: Minor = 0
    per_km_minor: Minor = 0
    km_rule: KmRule = Field(
        "direct",
        description="With `driven`, a rental pays for its `distance_km`, or its odometer's.",
    )
    member_discount_percent: Percent = Field(0, description="Taken off a household's rentals.")
    cancellation_notice_s: Seconds = Field(
        0, description="Cancelling is free until this long before the start."
    )
    cancellation_fee_percent: Percent = Field(
        0, description="The part of the price that a later cancellation costs."
    )
    late_grace_s: Seconds = Field(0, description="A return that is no later than this is free.")
    late_per_hour_minor: Minor = Field(0, description="What a later return costs.")


class TariffBody(RentalTerms):
    """The terms of rentals, and what owners pay, in whole minor units such as cents."""

    model_config = ConfigDict(json_schema_extra={"examples": [_TARIFF]})

    vehicle_day_cost_minor: Minor = Field(0, description="What one vehicle costs to own for a day.")
    stand_in_per_hour_minor: Minor = Field(
        0, description="What a cluster pays another whose vehicle drives its owners."
    )
    owner_per_km_minor: Minor = Field(
        0, description="What an owner pays for each kilometre, towards the cluster's cost."
    )
    cost_by_use_percent: Percent = Field(
        0, description="The part of a cluster's cost that is shared by use, and not equally."
    )
    cost_rule: CostRule = Field(
        "use", description="With `need`, the rest of the cost goes by the need for vehicles."
    )
    credit_limit_minor: Minor | None = Field(
        None, description="A renter whose unpaid invoices come to more cannot book."
    )

    def tariff(self) -> Tariff:
        """Convert it to the domain's type, which lacks the currency and the daily cost."""
        return Tariff(**self.model_dump(exclude={"currency", "vehicle_day_cost_minor"}))


class NewAdjustment(Body):
    """A change to what a renter owes, with a reason that the renter can read."""

    model_config = ConfigDict(json_schema_extra={"examples": [_REFUND]})

    amount_minor: Annotated[int, Field(ge=-(10**10), le=10**10), Whole] = Field(
        description="Negative for a refund."
    )
    reason: str = Field(max_length=500, pattern=r"^[^\x00-\x1f]*[^\x00-\x20][^\x00-\x1f]*$")
