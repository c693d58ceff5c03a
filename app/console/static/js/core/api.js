// The public API. Paths are relative, so the console also works under a proxy's prefix.

import { keptKey, signOut } from "./session.js";
import { state } from "./state.js";

const MAX_PAGE = 1000;

// The Idempotency-Key of each change whose answer was lost, so that trying again cannot repeat it.
const unanswered = new Map();

/** A problem document, as an error. */
class Problem extends Error {
  constructor({ detail, ...members }) {
    super(detail);
    Object.assign(this, { errors: [], alternatives: [], ...members });
  }
}

export const unreachable = () =>
  new Problem({ code: "unreachable", detail: "The service cannot be reached." });

/** path`households/${id}/trips` escapes the id. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

export const get = (to, query) => json(request("GET", to, { query }));
export const remove = (to, query) => change("DELETE", to, undefined, query);
export const post = (to, value, query) => change("POST", to, value, query);
export const patch = (to, value, query) => change("PATCH", to, value, query);
export const put = (to, value) => change("PUT", to, value);
export const upload = (to, body, query) => json(request("POST", to, { body, query }));

/** The `member` lists of all pages, joined. */
export async function getAll(to, member, query) {
  const items = [];
  for (let after; after !== null;) {
    const page = await get(to, { ...query, after, limit: MAX_PAGE });
    items.push(...page[member]);
    after = page.next ?? null;
  }
  return items;
}

/** Saves an answer as a file. A plain link could not send the key. */
export async function download(to, query, name) {
  const content = await (await request("GET", to, { query })).blob();
  const link = document.createElement("a");
  Object.assign(link, { href: URL.createObjectURL(content), download: name }).click();
  URL.revokeObjectURL(link.href);
}

async function change(method, to, value, query) {
  const body = JSON.stringify(value);
  const subject = JSON.stringify([method, to, body, query]);
  // randomUUID exists only under HTTPS and on localhost.
  const key = unanswered.get(subject) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  unanswered.delete(subject);
  try {
    return await json(request(method, to, { query, body, headers: { "Idempotency-Key": key } }));
  } catch (error) {
    if (!(error.status < 500)) unanswered.set(subject, key);
    throw error;
  }
}

async function json(responding) {
  const response = await responding;
  if (response.status === 204) return null;
  return response.json().catch(() => Promise.reject(unreachable()));
}

/** Gives the response if it is a success, and otherwise throws its problem. */
export async function request(method, to, { query = {}, headers, ...more } = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values ?? []].flat().map((value) => [name, value]),
  );
  const url = `v1/${to}${pairs.length ? "?" : ""}${new URLSearchParams(pairs)}`;
  const options = { method, headers: { ...headers, ...authorization() }, cache: "no-store" };
  const response = await fetch(url, { ...options, ...more }).catch(() => {
    throw unreachable();
  });
  if (response.ok) return response;
  if (response.status === 401 && state.me) signOut("Your key no longer works. Sign in again.");
  const answer = await response.json().catch(() => null);
  const detail = `The service gave no usable answer (HTTP ${response.status}).`;
  throw new Problem(answer?.code ? answer : { code: "unreachable", detail });
}

/** A header holds bytes, and fetch refuses any character beyond them. */
function authorization() {
  const bytes = new TextEncoder().encode(keptKey() ?? "");
  return { Authorization: `Bearer ${String.fromCharCode(...bytes)}` };
}
