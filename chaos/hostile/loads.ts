// What a hostile project does. Each load keeps within the documented limits.
import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { Defer } from "../../bench/service.js";
import { giveTime, until } from "../waiting.js";
import { accept, type HostileReceiver } from "./receiver.js";
import type { Tenant } from "./tenant.js";

interface LoadParts {
  tenant: Tenant;
  receiver: HostileReceiver;
  /** Runs its steps once the project's deliveries have ended. */
  defer: Defer;
}

/** Returns how many deliveries the receiver is owed. */
export type Load = (parts: LoadParts) => Promise<number>;

const times = <Item>(length: number, itemOf: (index: number) => Item): Item[] =>
  Array.from({ length }, (_, index) => itemOf(index));

export const fanOut: Load = async ({ tenant, receiver }) => {
  const endpoints = times(2000, (index) => ({ url: `${receiver.origin}/${index}`, event_types: ["wide"] }));
  await tenant.createAll("/v1/endpoints", endpoints);
  await tenant.publish([{ type: "wide", payload: 1 }]);
  return endpoints.length;
};

/** Longer than an event of another project may wait. */
const HANG_MS = 6000;

export const hangingUrls: Load = async ({ tenant, receiver }) => {
  const events = times(4000, (index) => ({ destination: `${receiver.origin}/hook?id=${index}`, payload: index }));
  receiver.hold();
  await tenant.publish(events);
  await until("a request to hang", receiver.held);
  await sleep(HANG_MS);
  receiver.release(accept);
  return events.length;
};

/** Written out once, since the harness's own time would count as the other project's wait. */
const ANSWER_OF_MANY_HEADERS = [
  "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 0\r\n",
  ...times(3000, (index) => `${index.toString(36)}:\r\n`),
  "\r\n",
].join("");

export const manyHeaders: Load = async ({ tenant, receiver }) => {
  const [warmUp, together, rounds] = [400, 250, 3];
  const [endpoint_id] = await tenant.createAll("/v1/endpoints", [{ url: receiver.origin, max_concurrency: 300 }]);
  const publish = (count: number) => tenant.publish(times(count, (payload) => ({ endpoint_id, payload })));
  // An endpoint earns its concurrency by answering.
  await publish(warmUp);
  await until("the endpoint's first deliveries", () => receiver.deliveries() >= warmUp);
  for (let round = 0; round < rounds; round++) {
    receiver.hold();
    await publish(together);
    // The service is free to send fewer at once.
    await giveTime(2000, () => receiver.held() >= together);
    receiver.release((response) => response.socket?.end(ANSWER_OF_MANY_HEADERS));
  }
  return warmUp + rounds * together;
};

export const unreadStreams: Load = async ({ tenant, receiver, defer }) => {
  async function openStream(url: string): Promise<void> {
    const request = get(`${url}/v1/deliveries/stream`, { headers: { "x-api-key": tenant.key }, agent: false });
    // The service may drop a stream that is not read.
    request.on("error", () => {});
    defer(() => request.destroy());
    const [{ statusCode }] = (await once(request, "response")) as [IncomingMessage];
    if (statusCode !== 200) throw new Error(`the hostile project's stream was answered ${statusCode}`);
  }
  const [endpoint_id] = await tenant.createAll("/v1/endpoints", [{ url: receiver.origin }]);
  await Promise.all(times(100, () => openStream(tenant.urls[0])));
  const events = times(5000, (payload) => ({ endpoint_id, payload }));
  await tenant.publish(events);
  return events.length;
};

export const manyFilters: Load = async ({ tenant, receiver }) => {
  const endpoints = times(120, (index) => ({ url: `${receiver.origin}/${index}` }));
  const ids = await tenant.createAll("/v1/endpoints", endpoints);
  await tenant.createAll(
    "/v1/subscriptions",
    ids.map((endpoint_id, index) => ({ endpoint_id, filter_expression: `payload.n == ${index}` })),
  );
  const events = times(1000, (n) => ({ type: "filtered", payload: { n } }));
  // Not repeated: the service may refuse these, if it refuses nobody else.
  const replies = await Promise.all(times(2, () => tenant.offer("/v1/events/batch", { events })));
  return replies.filter(Boolean).length * endpoints.length;
};
