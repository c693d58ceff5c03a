// What a treasurer does: closing a period, and recording payments.

import { download, get, open, post, put, upload } from "../core/api.js";
import { addDays, dayOf, monthOf, now } from "../core/clock.js";
import { action, ask, done, formDialog, openDialog } from "../core/dialog.js";
import { actions, el, hint, longTable } from "../core/dom.js";
import { dateInput, edited, field, fieldRow, named, numberInput, textInput } from "../core/forms.js";
import { amount, toMajor, toMinor } from "../core/money.js";
import { count } from "../core/words.js";
import { accountName, invoicesSection } from "../invoices.js";
import { amountsFile, moneyInput, newId, rowsAsFile } from "./amounts.js";

export function billingSection() {
  const reread = () => section.read();
  const controls = actions(
    action("Close a period", () => closePeriod(reread), { class: "primary" }),
    action("Load a bank's file", () => loadPayments(reread)),
    action("Journal as CSV", saveJournal),
    action("Your details and tax", editIssuer),
  );
  const section = invoicesSection(controls, (account, currency) =>
    action("Record a payment", () => recordPayment(account, currency, reread), {
      class: "small",
      subject: account.renter_id,
    }),
  );
  return section;
}

/** Fields for some days, which are last month's at first. */
function periodFields() {
  const [first, last] = monthOf(addDays(monthOf(dayOf(now()))[0], -1)).map(dateInput);
  return {
    element: fieldRow(field("From the day", first), field("To the day", last)),
    read: () => ({ first_day: String(first.value), last_day: String(last.value) }),
  };
}

function closePeriod(reread) {
  const period = periodFields();
  async function act() {
    const body = period.read();
    const preview = await post("admin/invoices", { body, dry_run: true });
    const { issued, invoices, open_days: openDays } = preview;
    const gap = openDays
      ? ` This leaves ${count(openDays, "day")} between closed periods on no invoice.`
      : "";
    if (!issued) throw new Error("There is nothing new to invoice for these days.");
    const row = (each) => [accountName(each), amount(each.total_minor, each.currency)];
    const isAgreed = await ask({
      question: `Issue ${count(issued, "invoice")}?`,
      detail: [
        hint(`They can never be changed.${gap}`),
        longTable(["To", "Total"], invoices, row),
      ],
      yes: "Issue them",
      tone: "primary",
    });
    if (!isAgreed) return null;
    const closed = await post("admin/invoices", { body });
    await reread();
    return done(`${count(closed.issued, "invoice")} issued.`);
  }
  formDialog({ title: "Close a period", submit: "Show the invoices", act }, period.element);
}

function saveJournal() {
  const period = periodFields();
  const act = async () => download(await open("admin/journal.csv", period.read()), "journal.csv");
  formDialog({ title: "Journal", submit: "Save the journal", act }, period.element);
}

/** @param {Api["AccountOut"]} account */
function recordPayment(account, currency, reread) {
  const paid = moneyInput(toMajor(account.balance_minor, currency));
  const [day, id] = [dateInput(dayOf(now())), newId()];
  async function act() {
    const minor = toMinor(paid.valueAsNumber, currency);
    const row = { id, renter_id: account.renter_id, amount_minor: minor, date: day.value };
    const { unmatched } = await upload("admin/payments", rowsAsFile([row]), {});
    if (unmatched.length) throw new Error("The payment matches no account.");
    await reread();
    done("The payment is recorded.");
  }
  formDialog(
    { title: `Payment from ${accountName(account)}`, submit: "Record it", act },
    field(`Amount (${currency})`, paid, "Negative for money that you paid out."),
    field("Day", day),
  );
}

function loadPayments(reread) {
  const file = amountsFile({ amount: "Amount", date: "Date", reference: "Reference" });
  async function act() {
    const { changed, unmatched } = await upload("admin/payments", ...(await file.read()));
    const news = `${count(changed, "new payment")} recorded.`;
    if (unmatched.length) {
      const rows = longTable(["Row", "Why"], unmatched, (each) => [each.row, each.message]);
      const advice = hint("If they do quote one, load the file again and name that column.");
      openDialog("Some rows match no invoice", el("p", {}, news), rows, advice);
    }
    await reread();
    done(news);
  }
  formDialog(
    { title: "Load a bank's file", submit: "Record the payments", act, explain: file.explain },
    hint("A payment is matched by the invoice's reference. No row is recorded twice."),
    file.element,
  );
}

async function editIssuer() {
  const old = await get("admin/issuer");
  const lines = (text) => el("textarea", { maxlength: 500 }, text);
  const rate = (value) => numberInput(value, { min: 0, max: 100, step: "any" });
  const [name, address, taxId] = [textInput(old.name), lines(old.address), textInput(old.tax_id)];
  const [details, days] = [lines(old.payment_details), numberInput(old.due_days, { min: 0 })];
  const [onRentals, onShares] = [rate(old.rental_tax_percent), rate(old.share_tax_percent)];
  const read = () => ({
      name: name.value,
      address: address.value,
      tax_id: taxId.value,
      payment_details: details.value,
      due_days: days.valueAsNumber,
      rental_tax_percent: onRentals.valueAsNumber,
      share_tax_percent: onShares.valueAsNumber,
  });
  const before = read();
  async function act() {
    const body = { ...(await get("admin/issuer")), ...edited(before, read()) };
    await put("admin/issuer", { body });
    done("The next invoices will have these details.");
  }
  formDialog(
    { title: "Your details and tax", submit: "Save them", act },
    field("Name", name),
    field("Address", address),
    field("Tax number", taxId),
    field("Where to pay", details),
    field("Days to pay", named("due_days", days)),
    fieldRow(field("Tax in rentals (%)", onRentals), field("Tax in owners' shares (%)", onShares)),
  );
}
