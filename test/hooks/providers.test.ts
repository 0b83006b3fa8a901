import { generateKeyPairSync, sign as signWithKey } from "node:crypto";
import * as octokit from "@octokit/webhooks-methods";
import { Webhook } from "standardwebhooks";
import Stripe from "stripe";
import { describe } from "vitest";
import { passesStandard, passesTimestamped } from "../deliver/verifiers.js";
import { expectBadField } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { countTo } from "../support/traffic.js";
import { createHook, hmacOf, hookTestOn, JSON_TYPE, nowSeconds, valuesOf } from "./harness.js";

const node = useNode();
const test = hookTestOn(node);
const SECRET = `whsec_${Buffer.from("what the provider and we share").toString("base64")}`;
const ed25519 = generateKeyPairSync("ed25519");
const PUBLIC_KEY = `whpk_${ed25519.publicKey.export({ format: "der", type: "spki" }).subarray(-32).toString("base64")}`;

const bodyOf = (id) =>
  `{ "id":"${id}", "event_id":"${id}", "type":"from.body", "event":{"type":"inner"}, "n":1.10, "é":"ü" }\n`;
const standardHeaders = (id, time, signature) => ({
  "webhook-id": id,
  "webhook-timestamp": time,
  "webhook-signature": signature,
});

const SENDERS = [
  {
    name: "Stripe",
    verification: { provider: "stripe" },
    type: "from.body",
    isTimed: true,
    sign: (payload, _id, timestamp) => ({
      "Stripe-Signature": Stripe.webhooks.generateTestHeaderString({ payload, secret: SECRET, timestamp }),
    }),
    verifies: ({ body, headers }) =>
      Stripe.webhooks.constructEvent(body, headers["stripe-signature"], SECRET).n === 1.1,
  },
  {
    name: "GitHub",
    verification: { provider: "github" },
    type: "push",
    sign: async (body, id) => ({
      "X-Hub-Signature-256": await octokit.sign(SECRET, body),
      "X-GitHub-Delivery": id,
      "X-GitHub-Event": "push",
    }),
    verifies: ({ text, headers }) => octokit.verify(SECRET, text, headers["x-hub-signature-256"]),
  },
  {
    name: "Shopify",
    verification: { provider: "shopify" },
    type: "orders/create",
    sign: (body, id) => ({
      "X-Shopify-Hmac-SHA256": hmacOf(SECRET, body, "base64"),
      "X-Shopify-Webhook-Id": id,
      "X-Shopify-Topic": "orders/create",
    }),
  },
  {
    name: "Slack",
    verification: { provider: "slack" },
    type: "inner",
    isTimed: true,
    sign: (body, _id, time) => ({
      "X-Slack-Signature": `v0=${hmacOf(SECRET, `v0:${time}:${body}`)}`,
      "X-Slack-Request-Timestamp": time,
    }),
  },
  {
    name: "Standard Webhooks",
    verification: { provider: "standard_webhooks" },
    type: "from.body",
    isTimed: true,
    sign: (body, id, time) =>
      standardHeaders(id, time, `v1,b2xk ${new Webhook(SECRET).sign(id, new Date(time * 1000), body)}`),
    verifies: (arrival) => passesStandard(arrival, SECRET),
  },
  {
    name: "Standard Webhooks by Ed25519",
    verification: { provider: "standard_webhooks", secret: PUBLIC_KEY },
    type: "from.body",
    isTimed: true,
    sign(body, id, time) {
      const signature = signWithKey(null, Buffer.from(`${id}.${time}.${body}`), ed25519.privateKey);
      return standardHeaders(id, time, `v1a,${signature.toString("base64")}`);
    },
  },
  {
    name: "an HMAC with the defaults",
    verification: { provider: "hmac", header: "X-Sig", id_header: "X-Id" },
    type: "from.body",
    sign: (body, id) => ({ "x-sig": hmacOf(SECRET, body).toUpperCase(), "X-Id": id }),
  },
  {
    name: "an HMAC with every setting",
    verification: {
      ...{ provider: "hmac", header: "X-Sig", algorithm: "sha512", encoding: "base64", prefix: "mac " },
      ...{ timestamp_header: "X-Time", id_header: "X-Id", type_header: "X-Kind" },
    },
    type: "a.kind",
    isTimed: true,
    sign: (body, id, time) => ({
      "X-Sig": `mac ${hmacOf(SECRET, `${time}.${body}`, "base64", "sha512")}`,
      ...{ "X-Time": time, "X-Id": id, "X-Kind": "a.kind" },
    }),
  },
];

describe.concurrent.each(SENDERS)("$name", ({ verification, type, isTimed, sign, verifies }) => {
  const settings = { verification: { secret: SECRET, ...verification } };
  const signed = async (id, time = nowSeconds()) => ({ ...JSON_TYPE, ...(await sign(bodyOf(id), id, time)) });

  test("is relayed with its own signature intact, beside ours", async ({ relay, expect }) => {
    const { hook, receiver } = await relay(settings);
    const headers = await signed("one");
    const reply = await hook.send(bodyOf("one"), headers);
    expect(reply).toMatchObject({ status: 200, body: { id: expect.stringMatching(/^dlv_/) } });

    const [arrival] = await receiver.awaitArrivals(1);
    expect(arrival.text).toBe(bodyOf("one"));
    for (const [name, value] of Object.entries(headers))
      expect(valuesOf(arrival, name.toLowerCase())).toEqual([String(value)]);
    if (verifies) expect(await verifies(arrival)).toBe(true);
    expect(passesTimestamped(arrival, hook.secret)).toBe(true);
    expect(passesStandard(arrival, hook.secret)).toBe(!headers["webhook-signature"]);
    expect(await hook.requestOf(reply)).toMatchObject({ status: "accepted", is_verified: true, type, error: null });
  });

  test("is rejected with a byte changed, unsigned or stale, and may then come again", async ({ relay, expect }) => {
    const { hook, receiver } = await relay(settings);
    const bad = [
      [bodyOf("one").replace("1.10", "1.11"), await signed("one"), expect.stringContaining("does not match")],
      [bodyOf("one"), JSON_TYPE, expect.stringContaining("is missing")],
    ];
    for (const offset of isTimed ? [-400, 400] : [])
      bad.push([bodyOf("one"), await signed("one", nowSeconds() + offset), expect.stringContaining("more than 300 s")]);
    for (const [body, headers, message] of bad)
      expect(await hook.send(body, headers)).toMatchObject({ status: 401, body: { message } });
    expect(await hook.requests()).toMatchObject(
      bad.map(([, , error]) => ({ status: "rejected", is_verified: false, error, delivery_ids: [] })),
    );

    const { body } = await hook.send(bodyOf("one"), await signed("one"));
    expect(await hook.deliveries()).toMatchObject([{ id: body.id }]);
    expect(await receiver.awaitArrivals(1)).toMatchObject([{ text: bodyOf("one") }]);
  });

  test("has a redelivery relayed once, also in a race", async ({ relay, expect }) => {
    const { hook, receiver } = await relay(settings);
    const deliver = async (id, age = 0) => (await hook.send(bodyOf(id), await signed(id, nowSeconds() - age))).body.id;
    const ids = [...(await Promise.all(countTo(10).map((age) => deliver("one", age)))), await deliver("one")];
    const other = await deliver("two");
    expect(new Set(ids).size).toBe(1);
    expect(await hook.deliveries()).toMatchObject([{ id: ids[0] }, { id: other }]);
    expect((await receiver.awaitArrivals(2)).map(({ text }) => text).sort()).toEqual([bodyOf("one"), bodyOf("two")]);
  });
});

test("two hooks each take an event with the same id", async ({ expect }) => {
  for (const _ of countTo(2)) {
    const hook = await createHook(node, { verification: { provider: "stripe", secret: SECRET } });
    await hook.send(bodyOf("same"), SENDERS[0].sign(bodyOf("same"), "same", nowSeconds()));
    expect(await hook.requests()).toMatchObject([{ status: "accepted" }]);
  }
});

test("Slack's handshake is answered only if it is signed, and is not relayed", async ({ relay, expect }) => {
  const { hook } = await relay({ verification: { provider: "slack", secret: SECRET } });
  const body = '{"type":"url_verification","challenge":"say this"}';
  const { sign } = SENDERS.find(({ name }) => name === "Slack");
  expect(await hook.send(body, sign(body, "", nowSeconds()))).toMatchObject({
    status: 200,
    body: { challenge: "say this" },
  });
  expect((await hook.send(body)).status).toBe(401);
  expect(await hook.deliveries()).toEqual([]);
});

test("a public key is never used as an HMAC's secret", async ({ expect }) => {
  const hook = await createHook(node, { verification: { provider: "standard_webhooks", secret: PUBLIC_KEY } });
  const time = nowSeconds();
  const headers = standardHeaders("m", time, `v1,${hmacOf(PUBLIC_KEY, `m.${time}.{}`, "base64")} v1a,AAAA`);
  expect((await hook.send("{}", headers)).status).toBe(401);
});

test("a hook's verification can be sent back as it reads, changed and removed", async ({ expect }) => {
  const hook = await createHook(node, { verification: { provider: "github", secret: "first" } });
  const statusWith = async (secret) =>
    (await hook.send("{}", { "X-Hub-Signature-256": await octokit.sign(secret, "{}") })).status;
  expect(hook.verification.secret).toBe("********");
  await node.patch(hook.path, { verification: hook.verification });
  expect(await statusWith("first")).toBe(200);
  await node.patch(hook.path, { verification: { secret: "second" } });
  expect([await statusWith("first"), await statusWith("second")]).toEqual([401, 200]);
  await node.patch(hook.path, { verification: null });
  expect(await hook.requestOf(await hook.send())).toMatchObject({ status: "accepted", is_verified: false });
});

test.for([
  ["verification.secret", { provider: "stripe" }],
  ["verification.secret", { provider: "stripe", secret: "********" }],
  ["verification.secret", { provider: "standard_webhooks", secret: "whpk_short" }],
  ["verification.provider", { secret: "s" }],
  ["verification.provider", { provider: "nobody", secret: "s" }],
  ["verification.provider", { provider: "github", secret: "s", header: "X-Sig" }],
  ["verification.header", { provider: "hmac", secret: "s" }],
  ["verification.header", { provider: "hmac", secret: "s", header: "two words" }],
  ["verification.algorithm", { provider: "hmac", secret: "s", header: "X-Sig", algorithm: "md5" }],
])("%s is named in the refusal of %j", async ([field, verification]) => {
  expectBadField(await node.request("POST", "/v1/hooks", { name: "n", verification }), field);
});
