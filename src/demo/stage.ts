import { setTimeout as sleep } from "node:timers/promises";
import { createClient, type Interceptor } from "@connectrpc/connect";
import { createConnectTransport } from "@connectrpc/connect-node";
import { DlqService } from "../../gen/hookwright/v1/dlq_pb.js";
import { EndpointService } from "../../gen/hookwright/v1/endpoint_pb.js";
import { EventService, EventStatus } from "../../gen/hookwright/v1/event_pb.js";
import type { Arrival, Receiver } from "./receiver.js";

const PATIENCE_MS = 20_000;

export type Stage = ReturnType<typeof createStage>;

/** What the demo's scenes work with: the public API, and a receiver. */
export function createStage(baseUrl: string, apiKey: string, receiver: Receiver) {
  const authorize: Interceptor = (next) => (request) => {
    request.header.set("authorization", `Bearer ${apiKey}`);
    return next(request);
  };
  const transport = createConnectTransport({ baseUrl, httpVersion: "1.1", interceptors: [authorize] });
  const events = createClient(EventService, transport);
  const endpoints = createClient(EndpointService, transport);
  let shown = 0;

  return {
    events,
    dlq: createClient(DlqService, transport),

    /** Registers an endpoint at the receiver, with three quick attempts. */
    async addEndpoint(path: string, eventType: string, answer: Parameters<Receiver["route"]>[2]): Promise<void> {
      const retryPolicy = { schedule: [0.2], maxAttempts: 3 };
      const { endpoint } = await endpoints.createEndpoint({
        url: receiver.url + path,
        eventTypes: [eventType],
        retryPolicy,
      });
      receiver.route(path, endpoint?.secret ?? "", answer);
    },

    async awaitStatus(id: string | undefined, wanted: EventStatus): Promise<void> {
      for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(20)) {
        const { status = EventStatus.UNSPECIFIED } = (await events.getEvent({ id })).event ?? {};
        if (status === wanted) return;
        if (Date.now() > deadline) throw new Error(`${id} is ${EventStatus[status]}, not ${EventStatus[wanted]}`);
      }
    },

    /** Prints and returns what the receiver has seen since the last call. */
    showArrivals(): Arrival[] {
      const arrivals = receiver.arrivals.slice(shown);
      shown += arrivals.length;
      for (const { path, attempt, body, isVerified, status } of arrivals) {
        const signature = isVerified ? "signature ok" : "BAD SIGNATURE";
        console.log(`   ${path.padEnd(10)} attempt ${attempt}  ${signature}  answered ${status}  ${body}`);
      }
      if (arrivals.some(({ isVerified }) => !isVerified)) throw new Error("a signature did not verify");
      return arrivals;
    },
  };
}
