// Books and amends with the generated TypeScript types, and prints the events' types.

import createClient from "openapi-fetch";
import type { paths } from "./api.mjs";

declare const process: { env: Record<string, string> };

const headers = { Authorization: `Bearer ${process.env.KEY}` };
const client = createClient<paths>({ baseUrl: process.env.URL, headers });

function dataOf<T>(answer: { data?: T; error?: unknown }): T {
  if (answer.data === undefined) throw new Error(JSON.stringify(answer.error));
  return answer.data;
}

const { origin, earliest_departure, latest_arrival } = JSON.parse(process.env.REQUEST);
const minimal = { origin, earliest_departure, latest_arrival, duration_s: 3600 };
dataOf(await client.POST("/v1/quotes", { body: minimal }));

const body = { ...minimal, passengers: 3, flexible: true };
const { id } = dataOf(await client.POST("/v1/rentals", { body }));
dataOf(await client.PATCH("/v1/rentals/{id}", { params: { path: { id } }, body: { duration_s: 1800 } }));

for (const event of dataOf(await client.GET("/v1/events")).events) console.log(event.type);
