// The quiet project's publisher and receiver. They have this process to themselves, so that no load delays them.
// Its parent sends the orders, hears "publishing", sends any message to end it, and gets the events.
import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { describeError } from "../../src/base/errors.js";
import { createApi } from "../../test/support/api.js";
import { EVENT_TYPE, payloadOf } from "../payload.js";
import { startReceiver } from "../receiver.js";
import type { QuietOrders } from "./quiet-project.js";
import { type QuietEvent, sharedNow } from "./quiet-record.js";

const PUBLISH_EVERY_MS = 250;
const PATIENCE_MS = 15_000;
const WAIT_FOR_DUPLICATES_MS = 1000;
const UNANSWERED = "no answer";

process.on("disconnect", () => process.exit());
const [{ url, apiKey, hasWorker }]: QuietOrders[] = await once(process, "message");
const api = createApi(url, apiKey);
const events: QuietEvent[] = [];
const receiver = await startReceiver((serial) => events[serial]?.arrivedAt.push(sharedNow()));

async function publish(): Promise<void> {
  const event: QuietEvent = { sentAt: sharedNow(), refusal: UNANSWERED, arrivedAt: [] };
  const body = `{"type":"${EVENT_TYPE}","payload":${payloadOf(events.push(event) - 1)}}`;
  event.refusal = await api.post("/v1/events", body).then(() => undefined, describeError);
}

const isOpen = ({ refusal, arrivedAt }: QuietEvent) =>
  refusal === UNANSWERED || (refusal === undefined && arrivedAt.length === 0);

async function awaitOpenEvents(): Promise<void> {
  const endAt = sharedNow() + PATIENCE_MS;
  while (events.some(isOpen) && sharedNow() < endAt) await delay(20);
}

await api.post("/v1/endpoints", { url: receiver.urlOf(0), event_types: [EVENT_TYPE] });
// A new server may take seconds over its first delivery, with no load to blame. That event is left out.
await publish();
if (hasWorker) await awaitOpenEvents();

// On the clock, and not after each answer, so that a stalled server gets no fewer.
const publisher = setInterval(publish, PUBLISH_EVERY_MS);
process.send?.("publishing");
await once(process, "message");
clearInterval(publisher);
await awaitOpenEvents();
await delay(WAIT_FOR_DUPLICATES_MS);
process.send?.(events.slice(1));
