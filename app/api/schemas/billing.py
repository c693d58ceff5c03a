"""The bodies of requests about invoices and costs, and the lists that answer them."""

from datetime import date
from typing import Annotated, Any

from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.schemas.fields import Body, Whole
from app.api.schemas.money import Minor
from app.service.billing.views import AccountOut, InvoiceOut, PaymentOut

_Day = Annotated[date, Field(ge=date(1970, 1, 2), le=date(8999, 1, 1), strict=False)]
_Text = Annotated[str, Field(max_length=500, pattern=r"^[^\x00-\x09\x0b-\x1f]*$")]
_Rate = Annotated[float, Field(ge=0, le=100)]
_APRIL: dict[str, Any] = {"first_day": "2030-04-01", "last_day": "2030-04-30"}
_ISSUER: dict[str, Any] = {"name": "Riverside Vehicles", "rental_tax_percent": 19}


class PeriodIn(Body):
    """Some days that are over, with both ends included."""

    model_config = ConfigDict(json_schema_extra={"examples": [_APRIL]})

    first_day: _Day
    last_day: _Day


class IssuerBody(Body):
    """What invoices say of the operator, and the rates of the tax that their amounts include."""

    model_config = ConfigDict(json_schema_extra={"examples": [_ISSUER]})

    name: _Text = ""
    address: _Text = ""
    tax_id: _Text = ""
    payment_details: _Text = Field("", description="Where to pay, such as an IBAN.")
    due_days: Annotated[int, Field(ge=0, le=366), Whole] = 14
    rental_tax_percent: _Rate = Field(0, description="For rentals and their fees.")
    share_tax_percent: _Rate = Field(0, description="For owners' shares of cost and income.")


class DayCost(Body):
    """What one vehicle costs to own for a day."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"day_cost_minor": 2600}]})

    day_cost_minor: Minor | None = Field(description="The tariff's if null.")


class DayCostOut(TypedDict):
    """A vehicle's own daily cost, or null if it has the tariff's."""

    vehicle_id: str
    label: str | None
    cluster_id: str
    day_cost_minor: int | None


class DayCostList(TypedDict):
    """The vehicles that are in service, in order of id."""

    vehicles: list[DayCostOut]


class InvoicePage(TypedDict):
    """A page of invoices. Send `next` as `after` for the next page; it is null on the last."""

    invoices: list[InvoiceOut]
    next: str | None


class AccountList(TypedDict):
    """Accounts, in order of id."""

    currency: str
    accounts: list[AccountOut]


class PaymentList(TypedDict):
    """Payments, in order of day."""

    currency: str
    payments: list[PaymentOut]
