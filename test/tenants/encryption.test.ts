import { once } from "node:events";
import { createServer } from "node:https";
import { Webhook } from "standardwebhooks";
import { expect, onTestFinished, test } from "vitest";
import { createCipher, keyIdOf } from "../../src/base/secret-box.js";
import { createAuthority } from "../support/certificates.js";
import { awaitFields, ownInstallation, ownReceiver } from "../support/fixtures.js";
import { ENCRYPTION_KEY as OLD } from "../support/installation.js";
import { operatorOf } from "./people.js";

const NEW = "the encryption key that follows the first";
const [OLD_ID, NEW_ID] = [OLD, NEW].map((key) => createCipher(key).keyId);
const basic = (pair: string) => `Basic ${btoa(pair)}`;

/** Every field, in any collection, that holds a value sealed under the key. */
async function fieldsUnder(db, keyId: string) {
  const holds = (value) =>
    Buffer.isBuffer(value)
      ? keyIdOf(value) === keyId
      : typeof value === "object" && Object.values(value ?? {}).some(holds);
  const fields = new Set();
  for (const collection of await db.collections()) {
    for await (const doc of collection.find()) {
      for (const name of Object.keys(doc)) if (holds(doc[name])) fields.add(`${collection.collectionName}.${name}`);
    }
  }
  return [...fields].sort();
}

/** Accepts only clients with a certificate of its authority. Returns the settings of an endpoint for it. */
async function mutualTlsEndpoint() {
  const authority = await createAuthority();
  const options = { ...(await authority.issueServer()), ca: authority.cert, requestCert: true };
  const server = createServer(options, (_request, response) => response.end());
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const { cert, key } = await authority.issueClient();
  return {
    url: `https://127.0.0.1:${server.address().port}`,
    tls: { client_certificate: cert, client_key: key, ca_certificate: authority.cert },
  };
}

test("the key is rotated in two phases, and every kind of secret works once the old key is gone", async () => {
  const installation = ownInstallation();
  const start = (key, previous, role = "all") =>
    installation.startNode({
      HOOKWRIGHT_ENCRYPTION_KEY: key,
      HOOKWRIGHT_PREVIOUS_ENCRYPTION_KEY: previous,
      HOOKWRIGHT_ROLE: role,
    });
  const receiver = await ownReceiver(({ path }, response) => {
    if (path !== "/token") return 200;
    response.writeHead(200, { "content-type": "application/json" });
    response.end('{"access_token":"granted","token_type":"Bearer"}');
  });
  const withLogin = (path) => receiver.url.replace("//", "//user:pass@") + path;
  const arrivalAt = (wanted) => receiver.arrivals.find(({ path }) => path === wanted);

  // Phase one: this node can read the new key, and still writes under the old.
  const behind = await start(OLD, NEW, "api");
  const register = (settings) => behind.post("/v1/endpoints", settings);
  const plain = await register({ url: withLogin("/plain"), headers: [{ name: "x-token", value: "endpoint's" }] });
  const rotated = await behind.post(`/v1/endpoints/${plain.id}/rotate-secret`);
  const oauth2 = { token_url: `${receiver.url}/token`, client_id: "id", client_secret: "secret" };
  const others = [
    await register({ url: `${receiver.url}/oauth2`, oauth2 }),
    await register({ url: `${receiver.url}/ed25519`, signature_scheme: "ed25519" }),
    await register(await mutualTlsEndpoint()),
  ];
  const projectSecret = (await behind.get("/v1/signing-secret")).secret;
  const event = {
    ...{ destination: withLogin("/direct"), headers: { "x-token": "event's" }, payload: {} },
    ...{ idempotency_key: "once", deliver_at: new Date(Date.now() + 3_600_000) },
  };
  const waiting = await behind.post("/v1/events", event);
  expect(await fieldsUnder(installation.db, OLD_ID)).toEqual([
    "deliveries.credentials",
    ...["credentials", "headers", "oauth2", "signing", "tls"].map((field) => `endpoints.${field}`),
    ...["events.headers", "events.targets", "meta.pepper", "projects.signing"],
  ]);

  // Phase two: this one writes under the new key, and the other can read that.
  const ahead = await start(NEW, OLD);
  const fresh = await ahead.post("/v1/endpoints", { url: withLogin("/fresh") });
  expect((await behind.post(`/v1/endpoints/${fresh.id}/test`)).success).toBe(true);
  const operator = operatorOf(ahead);
  expect(await operator.get("/v1/encryption")).toEqual({ key_id: NEW_ID, key_ids_in_use: [OLD_ID, NEW_ID], job: null });
  const early = await operator.request("POST", "/v1/encryption/reencrypt");
  expect([early.status, early.body.message]).toEqual([409, expect.stringContaining("restart them")]);
  await expect(start(NEW)).rejects.toThrow("HOOKWRIGHT_PREVIOUS_ENCRYPTION_KEY");

  await behind.stop();
  await operator.post("/v1/encryption/reencrypt");
  await awaitFields(operator, "/v1/encryption", { key_ids_in_use: [NEW_ID], job: { status: "completed" } });
  expect(await fieldsUnder(installation.db, OLD_ID)).toEqual([]);
  await ahead.stop();

  const node = await start(NEW);
  expect((await node.post("/v1/events", event)).id).toBe(waiting.id);
  await node.post(`/v1/deliveries/${(await node.get(`/v1/events/${waiting.id}`)).deliveries[0].id}/retry`);
  const sent = [plain, ...others].map(({ id }) => node.post("/v1/events", { endpoint_id: id, payload: {} }));
  for (const { id } of [waiting, ...(await Promise.all(sent))]) {
    await awaitFields(node, `/v1/events/${id}`, { status: "delivered" });
  }
  expect(arrivalAt("/plain").headers).toMatchObject({ authorization: basic("user:pass"), "x-token": "endpoint's" });
  expect(arrivalAt("/direct").headers).toMatchObject({ authorization: basic("user:pass"), "x-token": "event's" });
  expect(arrivalAt("/token").headers.authorization).toBe(basic("id:secret"));
  expect(arrivalAt("/oauth2").headers.authorization).toBe("Bearer granted");
  expect(arrivalAt("/ed25519").headers["webhook-signature"]).toMatch(/^v1a,/);
  const verify = (secret, { text, headers }) => new Webhook(secret).verify(text, headers);
  for (const { secret } of [plain, rotated]) expect(verify(secret, arrivalAt("/plain"))).toEqual({});
  expect(verify(projectSecret, arrivalAt("/direct"))).toEqual({});
});

test("a secret is found wherever it is stored, and bytes from outside are left as they came", async () => {
  const installation = ownInstallation();
  const { db } = installation;
  const before = await installation.startNode();
  const secret = createCipher(OLD).seal("a secret");
  const { id } = await before.post("/v1/events", { payload_bytes: secret.toString("base64"), content_type: "a/b" });
  const target = "http://user:pass@127.0.0.1:1/";
  const verification = { provider: "github", secret: "s" };
  await before.post("/v1/hooks", { name: "hook", target_urls: [target], report_url: target, verification });
  await before.stop();
  await db.collection("projects").updateMany({}, { $set: { newField: [{ deep: secret }] } });
  await db.collection("new_collection").insertOne({ _id: "a", secret, other: Buffer.from("plain") });
  const { version } = await db.collection("projects").findOne();

  const node = await installation.startNode({
    HOOKWRIGHT_ENCRYPTION_KEY: NEW,
    HOOKWRIGHT_PREVIOUS_ENCRYPTION_KEY: OLD,
  });
  const operator = operatorOf(node);
  await operator.post("/v1/encryption/reencrypt");
  await awaitFields(operator, "/v1/encryption", { job: { status: "completed" } });
  expect(await fieldsUnder(db, OLD_ID)).toEqual(["events.payload"]);
  expect((await node.get(`/v1/events/${id}`)).payload_bytes).toBe(secret.toString("base64"));
  expect((await db.collection("projects").findOne()).version).toBeGreaterThan(version);
  for (const collection of await db.collections()) {
    expect(await collection.findOne({ _id: { $not: { $type: "string" } } }), collection.collectionName).toBeNull();
  }
});
