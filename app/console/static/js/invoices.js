// Invoices and balances: everyone's for an operator, and otherwise the caller's own.

import { download, get, getAll, open } from "./core/api.js";
import { el, empty, hint, longTable, refill, section } from "./core/dom.js";
import { itemActions } from "./core/dialog.js";
import { amount } from "./core/money.js";
import { householdName, renterName } from "./core/names.js";
import { runsScheme } from "./core/state.js";

/** @param {Api["AccountOut"] | Api["InvoiceOut"]} account */
export const accountName = ({ name, household_id: householdId, renter_id: renterId }) => {
  if (!householdId) return name || renterName(renterId);
  return name ? `${name} (household ${householdId})` : householdName(householdId);
};

/** `controls` go under the heading, and `payFor` makes the button that records a payment. */
export function invoicesSection(controls = null, payFor = (_account, _currency) => null) {
  const body = el("div.stack");
  let version = 0;

  async function read() {
    const asked = ++version;
    const [{ accounts, currency }, invoices] = await Promise.all([
      get("accounts"),
      getAll("invoices", "invoices"),
    ]);
    if (asked !== version) return;
    const unsettled = accounts.filter((each) => each.balance_minor);
    const balance = ({ balance_minor: minor }) =>
      minor > 0 ? `${amount(minor, currency)} to pay` : `${amount(-minor, currency)} in credit`;
    const row = (each) => [accountName(each), [balance(each), payFor(each, currency)]];
    refill(
      body,
      runsScheme()
        ? unsettled.length > 0 && longTable(["Account", "Balance"], unsettled, row)
        : unsettled.map((each) => el("p", {}, "You have ", el("strong", {}, balance(each)), ".")),
      invoices.length
        ? longTable(["Invoice", "Total"], invoices.toReversed(), invoiceRow)
        : empty("There are no invoices yet."),
    );
  }

  return { element: section("Invoices", controls, body), read };
}

/** @param {Api["InvoiceOut"]} invoice */
function invoiceRow(invoice) {
  const { id, number, kind, first_day: first, last_day: last, reference } = invoice;
  const page = async () =>
    download(await open("invoices/{id}/invoice.html", { id }), `invoice-${id}.html`);
  const lines = async () =>
    download(await open("invoices/{id}/invoice.csv", { id }), `invoice-${id}.csv`);
  return [
    [
      `${kind === "invoice" ? "Invoice" : "Credit note"} ${number}`,
      runsScheme() && hint(accountName(invoice)),
      hint(`${first} to ${last} · ${reference}`),
    ],
    [
      amount(invoice.total_minor, invoice.currency),
      itemActions(id, { "Page to print": page, CSV: lines }),
    ],
  ];
}
