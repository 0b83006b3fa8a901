// The shared scenario, which ../scenario.ts describes.
import { Hookwright } from "@hookwright/sdk";

const hookwright = new Hookwright();
const { endpoint } = await hookwright.endpoints.createEndpoint({
  url: process.env.RECEIVER_URL,
  secret: process.env.WEBHOOK_SECRET,
  eventTypes: ["scenario.*"],
  retryPolicy: { maxAttempts: 1 },
});
const endpointId = endpoint.id;

await hookwright.publish({ type: "scenario.exact", payloadJson: '{"id": 9007199254740993, "total": 100.00}' });
for (const name of ["limited", "dropped", "dead"]) {
  await hookwright.publish({ type: `scenario.${name}`, payload: { n: 1 } });
}
await hookwright.publishBatch([0, 1, 2].map((n) => ({ type: "scenario.batch", payload: { n } })));

const signal = AbortSignal.timeout(30_000);
let dead;
while (!dead) [dead] = (await hookwright.dlq.listDeadLetters({ endpointId }, { signal })).data;
await hookwright.dlq.retryDeadLetter({ id: dead.id });

for await (const event of hookwright.events.listEvents({ endpointId, limit: 2 })) console.log(event.id);
