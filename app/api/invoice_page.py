"""An invoice as a page that prints well, and invoices' lines as CSV."""

from collections.abc import Iterable
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app.domain.currencies import major
from app.domain.invoices import Invoice, Line
from app.files.export.spreadsheet import csv_bytes
from app.service.billing.views import invoice_out

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
)


def invoice_html(invoice: Invoice) -> str:
    """Return a page that needs no other file."""
    return _TEMPLATES.get_template("invoice.html").render(
        invoice=invoice_out(invoice), money=lambda minor: f"{major(minor, invoice.currency):,}"
    )


def invoices_csv(invoices: Iterable[Invoice]) -> bytes:
    """Return a row for each line."""
    header = [
        "invoice_id",
        "reference",
        "renter_id",
        "name",
        "issued_on",
        *Line._fields,
        "currency",
    ]
    rows = (
        (it.id, it.reference, it.renter_id, it.name, it.issued_on, *line, it.currency)
        for it in invoices
        for line in it.lines
    )
    return csv_bytes(header, rows)
