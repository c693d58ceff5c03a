// The tariff, and statements.

import { get, put } from "../core/api.js";
import { action, done, formDialog } from "../core/dialog.js";
import { el, hint, refill, section } from "../core/dom.js";
import { whileOpen } from "../core/feed.js";
import { checkbox, edited, field, fieldRow, numberIn, numberInput } from "../core/forms.js";
import { named, optionalNumber, textInput, tickField } from "../core/forms.js";
import { amount, decimalsOf, NO_CURRENCY, toMajor, toMinor } from "../core/money.js";
import { state } from "../core/state.js";
import { ratesInWords, termsInWords } from "../rentals/terms.js";
import { statementSection } from "../statements.js";
import { billingSection } from "./billing.js";
import { costsSection } from "./costs.js";

/** @typedef {Exclude<keyof Sent<"put", "admin/tariff">, "currency" | "cost_rule" | "km_rule">} TariffField */

// A field's unit is told by the end of its name.
/** @type {Record<string, Partial<Record<TariffField, string>>>} */
const GROUPS = {
  Rentals: {
    base_minor: "Each rental",
    per_hour_minor: "Each hour",
    per_km_minor: "Each km",
    member_discount_percent: "Members' discount (%)",
  },
  "Late cancellations and returns": {
    cancellation_notice_s: "Notice to cancel (minutes)",
    cancellation_fee_percent: "Fee without notice (%)",
    late_grace_s: "Grace to return (minutes)",
    late_per_hour_minor: "Each hour late",
  },
  "Owners' costs": {
    vehicle_day_cost_minor: "A vehicle for a day",
    owner_per_km_minor: "Each km of an owner's",
    cost_by_use_percent: "Cost shared by use (%)",
    stand_in_per_hour_minor: "An hour of standing in",
  },
};

export function moneyPanel() {
  const [summary, statement] = [el("div.stack"), statementSection()];
  state.watch(["tariff"], ({ tariff }) => {
    refill(summary, tariff && sentences(tariff).map((each) => el("p", {}, each)));
  });
  whileOpen("Money", ["rental.", "tariff.", "expense."], statement.read);
  const billing = billingSection();
  whileOpen("Money", ["invoice.", "payment."], billing.read);
  const change = action("Set prices", editTariff, { class: "primary" });
  const prices = section("Prices", summary, change);
  const rates = el("div.sections", {}, prices, costsSection(statement.read));
  return el("div.sections.columns", {}, rates, statement.element, billing.element);
}

/** @param {Api["TariffBody"]} tariff */
function sentences(tariff) {
  const { vehicle_day_cost_minor: cost, stand_in_per_hour_minor: standIn, currency } = tariff;
  const byUse = tariff.cost_by_use_percent;
  const isByNeed = tariff.cost_rule === "need";
  const rest = isByNeed ? "by need" : "equally";
  const shared = byUse ? `${byUse}% by use${isByNeed ? ", and the rest by need" : ""}` : rest;
  return [
    ...ratesInWords(tariff),
    ...termsInWords(tariff),
    cost && `A vehicle costs its owners ${amount(cost, currency)} a day, shared ${shared}.`,
    tariff.owner_per_km_minor &&
      `Owners pay ${amount(tariff.owner_per_km_minor, currency)} a km of their own towards it.`,
    standIn && `Standing in for another cluster earns ${amount(standIn, currency)} an hour.`,
  ].filter(Boolean);
}

function editTariff() {
  const { tariff } = state;
  const known = tariff.currency === NO_CURRENCY ? "" : tariff.currency;
  const currency = textInput(known, { required: true, pattern: "[A-Za-z]{3}", placeholder: "EUR" });
  const code = () => currency.value.toUpperCase();
  const inputs = new Map();
  const byNeed = checkbox(tariff.cost_rule === "need");
  const byKm = checkbox(tariff.km_rule === "driven" || !known);
  const oldLimit = tariff.credit_limit_minor;
  const limit = optionalNumber(oldLimit === null ? null : toMajor(oldLimit, tariff.currency));

  function control(name) {
    const [isMoney, isTime] = [name.endsWith("_minor"), name.endsWith("_s")];
    const shown = isMoney
      ? toMajor(tariff[name], tariff.currency)
      : tariff[name] / (isTime ? 60 : 1);
    const input = numberInput(shown, {
      min: 0,
      max: !isMoney && !isTime && 100,
      step: isTime && "any",
    });
    const read = () =>
      isMoney ? toMinor(input.valueAsNumber, code()) : Math.round(input.value * (isTime ? 60 : 1));
    inputs.set(name, { input, read, isMoney });
    return named(name, input);
  }

  function setSteps() {
    for (const { input, isMoney } of inputs.values()) {
      if (isMoney) input.step = 10 ** -decimalsOf(code() || NO_CURRENCY);
    }
  }

  function readTariff() {
    /** @type {Partial<Record<TariffField, number>>} */
    const values = Object.fromEntries([...inputs].map(([name, { read }]) => [name, read()]));
    values.credit_limit_minor = numberIn(limit) === null ? null : toMinor(numberIn(limit), code());
    /** @type {Api["TariffBody"]["cost_rule"]} */
    const rule = byNeed.checked ? "need" : "use";
    /** @type {Api["TariffBody"]["km_rule"]} */
    const kmRule = byKm.checked ? "driven" : "direct";
    return { currency: code(), ...values, cost_rule: rule, km_rule: kmRule };
  }

  async function act() {
    // Amounts mean something else in another currency, so then all of them are sent.
    const changes = code() === known ? edited(before, readTariff()) : readTariff();
    const body = { ...(await get("admin/tariff")), ...changes };
    await put("admin/tariff", { body });
    done("The prices are set.");
  }

  formDialog(
    { title: "Set prices", submit: "Save the prices", act },
    hint("They hold from now on. Rentals that are already booked keep their price."),
    field("Currency", named("currency", currency)),
    Object.entries(GROUPS).map(([heading, labels]) => [
      el("h3", {}, heading),
      fieldRow(Object.entries(labels).map(([name, label]) => field(label, control(name)))),
    ]),
    tickField("Share the rest by each household's need for vehicles", byNeed),
    tickField("Charge rentals for all that they drive, and not only the direct way", byKm),
    field("Credit limit", named("credit_limit_minor", limit), "Whoever has more than this unpaid cannot book. Empty for none."),
  );
  const before = readTariff();
  currency.addEventListener("input", setSteps);
  setSteps();
}
