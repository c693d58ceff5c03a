// Mistakes that the type check must refuse. It fails if any of these lines is accepted.

import { get, getAll, patch, post } from "../static/js/core/api.js";

const id = "r1";
const body = { expected_return: "2030-04-10T10:00Z" };
const withTypo = { ...body, expected_retrun: "" };

await post("rentals/{id}/delay", { id, body, dry_run: true });
// @ts-expect-error No such path.
await get("rental/{id}", { id });
// @ts-expect-error The path does not take this method.
await get("rentals/{id}/delay", { id });
// @ts-expect-error The placeholder has no value.
await get("rentals/{id}");
// @ts-expect-error No such query parameter.
await get("rentals", { state: "held" });
// @ts-expect-error No such value.
await get("rentals", { status: "booked" });
// @ts-expect-error The body is missing.
await post("rentals/{id}/delay", { id });
// @ts-expect-error The body lacks a field.
await post("rentals/{id}/delay", { id, body: {} });
// @ts-expect-error The body has an unknown field.
await post("rentals/{id}/delay", { id, body: withTypo });
// @ts-expect-error The same, where every field is optional.
await patch("rentals/{id}", { id, body: { passengers: 2, seats: 2 } });
// @ts-expect-error The body's field has the wrong type.
await post("rentals/{id}/delay", { id, body: { expected_return: 5 } });
// @ts-expect-error The body has no type.
await post("rentals/{id}/delay", { id, body: JSON.parse("{}") });
// @ts-expect-error The answer has no such field.
(await get("rentals/{id}", { id })).vehicle;
// @ts-expect-error The pages have no such list.
await getAll("rentals", "items");
