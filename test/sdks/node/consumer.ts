// Compiled, never run, against the installed package: once as ESM and once as CommonJS.
import { type Event, EventStatus, Hookwright } from "@hookwright/sdk";
import type { components, paths } from "@hookwright/sdk/openapi";
import { verify } from "@hookwright/sdk/verify";

export async function use(hookwright = new Hookwright()): Promise<Event> {
  for await (const event of hookwright.events.listEvents({ status: EventStatus.FAILED })) event.id satisfies string;
  for await (const piece of hookwright.deliveries.exportDeliveries()) piece.data satisfies Uint8Array;
  (await hookwright.endpoints.listEndpoints()).pagination?.hasMore satisfies boolean | undefined;
  // @ts-expect-error: there is no such field
  await hookwright.endpoints.createEndpoint({ uri: "" });
  await verify(new Uint8Array(), new Headers(), "secret");
  return hookwright.publish({ type: "a", payload: { n: 1 }, deliverAt: new Date() });
}

type Publish = NonNullable<paths["/v1/events"]["post"]["requestBody"]>["content"]["application/json"];
export const body: Publish = { payload: [1], destination: ["https://example.com"] };
// @ts-expect-error: enums are short words
export const status: components["schemas"]["Event"]["status"] = "EVENT_STATUS_QUEUED";
