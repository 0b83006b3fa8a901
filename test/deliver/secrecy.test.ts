import { BSON } from "mongodb";
import { useNode } from "../support/fixtures.js";
import { failing, ONE_ATTEMPT, testOn } from "./harness.js";

const node = useNode({ HOOKWRIGHT_LOG_LEVEL: "debug" });
const test = testOn(node);

test("secrets reach neither the database in clear, nor replies, nor the log; payloads do not reach the log", async ({
  rig,
  expect,
}) => {
  const receiver = await rig.receive(failing(1));
  const urlWith = (password) => `http://user:${password}@127.0.0.1:${receiver.port}/h`;
  const payload = { note: "payload-text" };
  const { endpoint, path, send } = await rig.register(urlWith("endpoint-password"), {
    ...ONE_ATTEMPT,
    event_types: ["never"],
    secret: "supplied-secret",
    headers: [
      { name: "X-Api-Key", value: "endpoint-header" },
      { name: "X-Plain", value: "plain-header" },
    ],
  });
  const rotated = await node.post(`${path}/rotate-secret`);
  const project = await node.get("/v1/signing-secret");
  const dead = await send({ payload, headers: { "X-Token": "event-header" }, idempotency_key: "once" });
  await dead.reaches("dead");
  const direct = await rig.publish({ payload, destination: urlWith("destination-password") });
  await direct.reaches("delivered");
  await rig.until(path, { total_attempts: 1 });

  const replies = await Promise.all([
    ...[path, dead.eventPath, direct.eventPath, direct.path, `${direct.path}/attempts`, "/metrics"].map((route) =>
      node.request("GET", route),
    ),
    ...["endpoints", "subscriptions", "events", "deliveries", "dlq", "dlq/stats"].map((list) =>
      node.request("GET", `/v1/${list}`),
    ),
  ]);
  expect(replies.filter(({ status }) => status !== 200)).toEqual([]);
  const refusals = await Promise.all([
    node.request("POST", "/v1/endpoints", { url: "http://user:refused-password@bad host/" }),
    node.request("PATCH", path, { headers: [{ name: "X-Token", value: "refused-header\n" }] }),
    node.request("POST", "/v1/events", '{"payload": {"note": payload-text}}'),
  ]);
  expect(refusals.map(({ status }) => status)).toEqual([400, 400, 400]);

  let database = "";
  for (const collection of await node.installation.db.collections()) {
    for await (const doc of collection.find()) database += Buffer.from(BSON.serialize(doc)).toString("latin1");
  }
  await node.stop();
  const log = node.output.stdout + node.output.stderr;
  const replied = [...replies, ...refusals].map(({ text }) => text).join();
  expect(database).toContain("payload-text");
  expect(replied).toContain(endpoint.id);
  expect(log).toContain(direct.deliveryId);

  const passwords = ["endpoint-password", "destination-password", "refused-password"];
  const secrets = [
    ...passwords,
    ...passwords.map((password) => btoa(`user:${password}`)),
    ...[rotated, project].map(({ secret }) => secret.slice(12)),
    ...["supplied-secret", "endpoint-header", "event-header", "refused-header", node.key],
  ];
  const leaked = (text, more = []) => [...secrets, ...more].filter((secret) => text.includes(secret));
  expect(leaked(replied)).toEqual([]);
  expect(leaked(database, ["plain-header"])).toEqual([]);
  expect(leaked(log, ["plain-header", "payload-text"])).toEqual([]);
});
