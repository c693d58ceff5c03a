// The tariff, in sentences for a renter.

import { amount } from "../core/money.js";
import { duration } from "../core/words.js";

/** @param {Api["TariffBody"]} tariff */
export function ratesInWords(tariff) {
  const rates = { base_minor: "a rental", per_hour_minor: "an hour", per_km_minor: "a km" };
  const parts = Object.entries(rates)
    .filter(([name]) => tariff[name])
    .map(([name, unit]) => `${amount(tariff[name], tariff.currency)} ${unit}`);
  if (!parts.length) return ["Rentals are free."];
  const discount = tariff.member_discount_percent;
  return [`${parts.join(" + ")}.`, ...(discount ? [`Members pay ${discount}% less.`] : [])];
}

/** @param {Api["TariffBody"]} tariff */
export function termsInWords(tariff) {
  if (!tariff) return [];
  const { cancellation_fee_percent: fee, cancellation_notice_s: notice } = tariff;
  const { late_per_hour_minor: late, late_grace_s: grace } = tariff;
  const when = notice ? `less than ${duration(notice)} before` : "after";
  const lateReturn = grace ? `A return more than ${duration(grace)} late` : "A late return";
  const byKm = tariff.km_rule === "driven" && tariff.per_km_minor;
  const discount = tariff.member_discount_percent ? ", less any members' discount" : "";
  return [
    byKm &&
      `The price includes the distance booked. Each km more or less on the odometer counts ${amount(tariff.per_km_minor, tariff.currency)}${discount}.`,
    fee && `Cancelling ${when} the start costs ${fee}% of the price.`,
    late && `${lateReturn} costs ${amount(late, tariff.currency)} an hour, for all of its lateness.`,
  ].filter(Boolean);
}
