// The types of the console's calls to the API. `.ci/console` generates openapi.d.ts.

import type { components, paths } from "./openapi.js";

declare global {
  /** The API's named schemas, such as `Api["RentalOut"]`. */
  type Api = components["schemas"];
  /** All that the console has read of one household. */
  type Household = Awaited<
    ReturnType<typeof import("../static/js/household/reading.js").readHousehold>
  >;
  /** Whether a change is a dry run, or else how many losses its dry run showed. */
  type How = { dry_run?: boolean; "Expected-Losses"?: number };
  /** What `get` gives for a path. */
  type Got<P extends PathFor<"get">> = Answer<"get", P>;
  /** The query that a method and path take. */
  type Query<M extends Method, P extends PathFor<M>> = Parameters<Operation<M, P>>;
  /** The body that a method and path take. */
  type Sent<M extends Method, P extends PathFor<M>> = Body<Operation<M, P>>;
}

type Method = "get" | "post" | "put" | "patch" | "delete";

/** The paths under /v1/ that take a method. */
type PathFor<M extends Method> = {
  [P in keyof paths]: paths[P] extends Record<M, object>
    ? P extends `/v1/${infer Rest}`
      ? Rest
      : never
    : never;
}[keyof paths];

type Operation<M extends Method, P extends string> = paths[`/v1/${P}` & keyof paths][M];
type Body<O> = O extends { requestBody?: { content: { "application/json": infer B } } } ? B : never;
type OrNothing<T> = [T] extends [undefined] ? unknown : T;
type Parameters<O> = O extends {
  parameters: { path?: infer InPath; query?: infer InQuery; header?: infer InHeader };
}
  ? OrNothing<InPath> & OrNothing<InQuery> & OrNothing<InHeader>
  : never;

/** A call's one argument: the path's placeholders, the query's parameters, and the `body`. */
type Given<O> = Parameters<O> &
  (O extends { requestBody: object }
    ? { body: Body<O> }
    : O extends { requestBody?: never }
      ? { body?: undefined }
      : { body?: Body<O> });

type Content<R> = R extends { content: { "application/json": infer Json } } ? Json : null;
type Answer<M extends Method, P extends string> = P extends unknown
  ? Operation<M, P> extends { responses: infer R }
    ? Content<R[keyof R & (200 | 201 | 202 | 204)]>
    : never
  : never;

type KeysOf<T> = T extends unknown ? keyof T : never;
type ValueOf<T, K> = T extends unknown ? T[K & keyof T] : never;
type IsAny<T> = 0 extends 1 & T ? true : false;

/** TypeScript lets a variable have fields that its type lacks. This refuses them, at any depth. */
type NoOthers<Actual, Wanted> =
  true extends IsAny<Actual>
    ? unknown
    : Actual extends readonly (infer Item)[]
      ? readonly NoOthers<Item, ValueOf<Extract<Wanted, unknown[]>, number>>[]
      : Actual extends object
        ? {
            [K in keyof Actual]: K extends KeysOf<Wanted>
              ? NoOthers<Actual[K], ValueOf<Wanted, K>>
              : string extends KeysOf<Wanted>
                ? unknown
                : never;
          }
        : Actual;

/** An argument or a body of type `any` would pass every check, so it is refused. */
type Checked<Actual, Wanted> = true extends IsAny<Actual> | IsAny<ValueOf<Actual, "body">>
  ? "Give this argument and its body a type"
  : Wanted & NoOthers<Actual, Wanted>;

// One table of every route, since working these types out at each call is many times slower.
type Routes<M extends Method> = {
  [P in PathFor<M>]: {
    given: Given<Operation<M, P>>;
    query: Parameters<Operation<M, P>>;
    answer: Answer<M, P>;
  };
};
type Table = Record<string, { given: unknown; query: unknown; answer: unknown }>;
type NeedingNothing<T extends Table> = {
  [P in keyof T]: Record<never, never> extends T[P]["given"] ? P : never;
}[keyof T];

interface CallTo<T extends Table> {
  <P extends NeedingNothing<T>>(path: P): Promise<T[P]["answer"]>;
  <P extends keyof T, A>(
    path: P,
    given: A & NoInfer<Checked<A, T[P]["given"]>>,
  ): Promise<T[P]["answer"]>;
}

type Gets = Routes<"get">;
type Posts = Routes<"post">;

export type Call<M extends Method> = CallTo<Routes<M>>;

export type Upload = <P extends keyof Posts, A>(
  path: P,
  content: ArrayBuffer,
  given: A & NoInfer<Checked<A, Posts[P]["query"]>>,
) => Promise<Posts[P]["answer"]>;

export interface GetAll {
  <P extends NeedingNothing<Gets>, List extends keyof Gets[P]["answer"]>(
    path: P,
    list: List,
  ): Promise<Gets[P]["answer"][List]>;
  <P extends keyof Gets, List extends keyof Gets[P]["answer"], A>(
    path: P,
    list: List,
    given: A & NoInfer<Checked<A, Gets[P]["given"]>>,
    onPage?: (page: Gets[P]["answer"]) => void,
  ): Promise<Gets[P]["answer"][List]>;
}

export type Open = <P extends keyof Gets, A>(
  path: P,
  given: A & NoInfer<Checked<A, Gets[P]["given"]>>,
  signal?: AbortSignal,
) => Promise<Response>;
