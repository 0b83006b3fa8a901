import { deepStrictEqual } from "node:assert";
import { DlqReason } from "../../gen/hookwright/v1/delivery_pb.js";
import { EventStatus } from "../../gen/hookwright/v1/event_pb.js";
import type { Stage } from "./stage.js";

async function fanOut(stage: Stage): Promise<void> {
  const paths = ["/billing", "/email", "/shipping"];
  const payloadJson = '{ "order":9007199254740993, "total":100.00 }';
  for (const path of paths) await stage.addEndpoint(path, "order.*", () => 200);
  const { event } = await stage.events.publishEvent({ type: "order.paid", payloadJson });
  await stage.awaitStatus(event?.id, EventStatus.DELIVERED);
  deepStrictEqual(
    stage
      .showArrivals()
      .map(({ path, body }) => path + body)
      .sort(),
    paths.map((path) => path + payloadJson),
  );
}

async function retry(stage: Stage): Promise<void> {
  await stage.addEndpoint("/flaky", "invoice.sent", ({ attempt }) => (attempt < 3 ? 503 : 200));
  const { event } = await stage.events.publishEvent({ type: "invoice.sent", payloadJson: '{"invoice":7}' });
  await stage.awaitStatus(event?.id, EventStatus.DELIVERED);
  deepStrictEqual(
    stage.showArrivals().map(({ id, status }) => [id, status]),
    [503, 503, 200].map((status) => [event?.id, status]),
  );
}

async function orderedStream(stage: Stage): Promise<void> {
  const payloads = [1, 2, 3, 4, 5].map((entry) => `{"entry":${entry}}`);
  await stage.addEndpoint("/ledger", "ledger.entry", ({ body, attempt }) =>
    body === payloads[1] && attempt === 1 ? 500 : 200,
  );
  const events = payloads.map((payloadJson) => ({ type: "ledger.entry", orderKey: "account-1", payloadJson }));
  const { results } = await stage.events.publishEventBatch({ events });
  for (const { event } of results) await stage.awaitStatus(event?.id, EventStatus.DELIVERED);
  deepStrictEqual(
    stage.showArrivals().map(({ body }) => body),
    [0, 1, 1, 2, 3, 4].map((index) => payloads[index]),
  );
}

async function deadLetter(stage: Stage): Promise<void> {
  let isMended = false;
  await stage.addEndpoint("/broken", "refund.made", () => (isMended ? 200 : 500));
  const { event } = await stage.events.publishEvent({ type: "refund.made", payloadJson: '{"refund":3}' });
  await stage.awaitStatus(event?.id, EventStatus.FAILED);
  deepStrictEqual(stage.showArrivals().length, 3);

  const [dead] = (await stage.dlq.listDeadLetters({ eventId: event?.id })).data;
  if (!dead?.dlqReason) throw new Error("the delivery is not in the DLQ");
  console.log(
    `   ${dead.id} is in the DLQ (${DlqReason[dead.dlqReason].toLowerCase()}); mending the receiver and retrying`,
  );
  isMended = true;
  await stage.dlq.retryDeadLetter({ id: dead.id });
  await stage.awaitStatus(event?.id, EventStatus.DELIVERED);
  deepStrictEqual(
    stage.showArrivals().map(({ status }) => status),
    [200],
  );
}

/** Each scene throws unless what it promises really happened. */
export const SCENES = [
  { title: "Fan-out: one event reaches three endpoints, byte for byte", play: fanOut },
  { title: "Retry: the receiver fails twice, and the same event arrives", play: retry },
  { title: "Order: entry 2 fails once, and nothing overtakes it", play: orderedStream },
  { title: "Dead letter: every attempt fails, then a retry from the DLQ succeeds", play: deadLetter },
];
