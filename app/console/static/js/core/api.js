// The public API. Paths are relative, so the console also works under a proxy's prefix.

import { keptKey, signOut } from "./session.js";
import { state } from "./state.js";

/** @import { Call, GetAll, Open, Upload } from "../../../types/api.js" */

const MAX_PAGE = 1000;
const LOSSES = "Expected-Losses";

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

// Each call takes a path as the OpenAPI document writes it, and one object with the path's
// placeholders, the query's parameters and the body: post("rentals/{id}/delay", { id, body }).

/** @type {Call<"get">} */
export const get = (path, given = undefined) => json(request("GET", urlOf(path, given)));
/** @type {Call<"post">} */
export const post = (path, given = undefined) => change("POST", path, given);
/** @type {Call<"put">} */
export const put = (path, given = undefined) => change("PUT", path, given);
/** @type {Call<"patch">} */
export const patch = (path, given = undefined) => change("PATCH", path, given);
/** @type {Call<"delete">} */
export const remove = (path, given = undefined) => change("DELETE", path, given);
/** @type {Upload} */
export const upload = (path, body, given) =>
  json(request("POST", urlOf(path, given), { body, headers: headersOf(given) }));
/** @type {Open} Gives the response to a GET, for an answer that is not JSON. */
export const open = (path, given, signal) => request("GET", urlOf(path, given), { signal });

/** @type {GetAll} Joins the lists of all pages. */
export const getAll = (path, list, given = undefined, onPage = undefined) =>
  allPages(path, list, given, onPage);

/** @returns {Promise<any>} */
async function allPages(path, list, given, onPage) {
  const items = [];
  for (let after; after !== null; ) {
    const page = await json(request("GET", urlOf(path, { ...given, after, limit: MAX_PAGE })));
    onPage?.(page);
    items.push(...page[list]);
    after = page.next ?? null;
  }
  return items;
}

/** Saves a response as a file. A plain link could not send the key. */
export async function download(response, name) {
  const link = document.createElement("a");
  Object.assign(link, { href: URL.createObjectURL(await response.blob()), download: name }).click();
  URL.revokeObjectURL(link.href);
}

function urlOf(path, given = {}) {
  const pairs = Object.entries(given)
    .filter(([name]) => name !== "body" && name !== LOSSES && !path.includes(`{${name}}`))
    .flatMap(([name, values]) => [values ?? []].flat().map((value) => [name, value]));
  const filled = path.replace(/\/{(\w+)}/g, (_, name) => segment(given[name]));
  return `v1/${filled}${pairs.length ? "?" : ""}${new URLSearchParams(pairs)}`;
}

/** A browser resolves a segment "." or "..", even if encoded. An encoded slash before it hides it. */
const segment = (value) => (/^\.\.?$/.test(value) ? "%2F" : "/") + encodeURIComponent(value);

const headersOf = (given) => (given?.[LOSSES] === undefined ? {} : { [LOSSES]: given[LOSSES] });

async function change(method, path, given) {
  const [url, body] = [urlOf(path, given), JSON.stringify(given?.body)];
  const subject = JSON.stringify([method, url, body]);
  // randomUUID exists only under HTTPS and on localhost.
  const key = unanswered.get(subject) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  unanswered.delete(subject);
  try {
    const headers = { ...headersOf(given), "Idempotency-Key": key };
    return await json(request(method, url, { body, headers }));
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
async function request(method, url, options = {}) {
  const headers = { ...options.headers, ...authorization() };
  const response = await fetch(url, { ...options, method, headers, cache: "no-store" }).catch(
    () => {
      throw unreachable();
    },
  );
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
