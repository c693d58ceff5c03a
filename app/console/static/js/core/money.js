// Amounts of money. The API gives whole minor units, such as cents.

// ISO 4217's decimals, where they are not two. A browser's own follow custom, as for IDR.
const CURRENCIES_BY_DECIMALS = {
  0: "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF",
  3: "BHD IQD JOD KWD LYD OMR TND",
  4: "CLF UYW",
};

/** The currency of a scheme that has set no prices. */
export const NO_CURRENCY = "XXX";

export function decimalsOf(currency) {
  const [decimals = 2] =
    Object.entries(CURRENCIES_BY_DECIMALS).find(([, codes]) => codes.includes(currency)) ?? [];
  return Number(decimals);
}

export const toMajor = (minor, currency) => minor / 10 ** decimalsOf(currency);
export const toMinor = (major, currency) => Math.round(major * 10 ** decimalsOf(currency));

export function amount(minor, currency) {
  /** @type {Intl.NumberFormatOptions} */
  const style = currency === NO_CURRENCY ? {} : { style: "currency", currency };
  const options = { ...style, minimumFractionDigits: decimalsOf(currency) };
  return toMajor(minor, currency).toLocaleString("en-GB", options);
}

/**
 * What a quote would cost, or what a rental has cost so far.
 * @param {Partial<Api["RentalOut"]>} rental
 */
export function price(rental) {
  const isUndecided = rental.status === "held" || (rental.at_risk && !rental.charged_minor);
  const minor = isUndecided ? rental.price_minor : (rental.charged_minor ?? rental.price_minor);
  return minor ? amount(minor, rental.currency) : "No charge";
}
