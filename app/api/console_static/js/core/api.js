// The public API. Paths are relative, so the console also works under a proxy's prefix.

import { keptKey, signOut } from "./session.js";
import { state } from "./state.js";

export const MAX_PAGE = 1000;

/** A problem document, as an error. */
class Problem extends Error {
  constructor({ code, detail, errors = [], alternatives = [] }) {
    super(detail);
    Object.assign(this, { code, errors, alternatives });
  }
}

export const get = (path, query) => call("GET", path, { query });
export const remove = (path) => call("DELETE", path);
export const post = (path, value, headers) =>
  call("POST", path, { body: JSON.stringify(value), headers });
export const upload = (path, file, query) => call("POST", path, { body: file, query });
export const householdPath = (id, rest) => `households/${encodeURIComponent(id)}/${rest}`;

/** The `member` lists of all pages, joined. */
export async function getAll(path, member, query) {
  const items = [];
  for (let after = ""; after !== null;) {
    const page = await get(path, { ...query, after, limit: MAX_PAGE });
    items.push(...page[member]);
    after = page.next;
  }
  return items;
}

/** randomUUID exists only under HTTPS and on localhost. */
export const newIdempotencyKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

async function call(method, path, { query = {}, body, headers } = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values ?? []].flat().map((value) => [name, value]),
  );
  const url = `v1/${path}${pairs.length ? "?" : ""}${new URLSearchParams(pairs)}`;
  const options = { method, body, headers: { ...headers, ...authorization() }, cache: "no-store" };
  const response = await fetch(url, options).catch(() => {
    throw new Problem({ code: "unreachable", detail: "The service cannot be reached." });
  });
  if (response.status === 204) return null;
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  if (response.status === 401 && state.me) signOut("Your key no longer works. Sign in again.");
  const detail = `The service gave no usable answer (HTTP ${response.status}).`;
  throw new Problem(answer?.code ? answer : { code: "unreachable", detail });
}

/** A header holds bytes, and fetch refuses any character beyond them. */
function authorization() {
  const bytes = new TextEncoder().encode(keptKey() ?? "");
  return { Authorization: `Bearer ${String.fromCharCode(...bytes)}` };
}
