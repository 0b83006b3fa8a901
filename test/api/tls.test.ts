import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import https from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { EventService } from "../../gen/hookwright/v1/event_pb.js";
import { useReceiver } from "../support/api-fixtures.js";
import { createAuthority } from "../support/certificates.js";
import { useNode } from "../support/fixtures.js";
import { http2Request } from "../support/raw-http.js";
import { RPC_PROTOCOLS, rpcClient } from "../support/rpc-clients.js";

const folder = mkdtempSync(join(tmpdir(), "hookwright-tls-"));
afterAll(() => rmSync(folder, { recursive: true }));

function saved(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

const authority = await createAuthority();
const { cert, key } = await authority.issueServer();
const trust = { ca: authority.cert };
const env = { HOOKWRIGHT_TLS_CERT: saved("cert.pem", cert), HOOKWRIGHT_TLS_KEY: saved("key.pem", key) };
const node = useNode(env);
const receiver = useReceiver();

test.each(RPC_PROTOCOLS)("%s is served over TLS", async (protocol) => {
  const payloadJson = '{ "z":9007199254740993, "10":100.00 }';
  const client = rpcClient(EventService, node, protocol, { nodeOptions: trust });
  const { event } = await client.publishEvent({ payloadJson, destination: receiver.url });
  expect((await receiver.awaitArrival(event.id)).text).toBe(payloadJson);
});

test("ALPN chooses HTTP/2 for a client that offers it", async () => {
  const reply = await http2Request(`${node.url}/v1/events`, { "x-api-key": node.key }, '{"payload":1}', trust);
  expect(reply).toMatchObject({ status: 201, alpn: "h2" });
});

test.each([
  [["http/1.1"], "http/1.1"],
  [[], false],
])("a client that offers %j gets HTTP/1.1", async (ALPNProtocols, chosen) => {
  const options = { ...trust, ALPNProtocols, agent: false, headers: { "x-api-key": node.key } };
  const [response] = await once(https.get(`${node.url}/v1/events`, options), "response");
  expect([response.statusCode, response.httpVersion, response.socket.alpnProtocol]).toEqual([200, "1.1", chosen]);
  response.resume();
});

test("cleartext is not served, and does no harm", async () => {
  await expect(fetch(`${node.url.replace("https:", "http:")}/healthz`)).rejects.toThrow();
  expect((await http2Request(`${node.url}/healthz`, {}, undefined, trust)).status).toBe(200);
});

test("a key that is not the certificate's stops the start", async () => {
  const HOOKWRIGHT_TLS_KEY = saved("other.pem", (await authority.issueClient()).key);
  await expect(node.installation.startNode({ ...env, HOOKWRIGHT_TLS_KEY })).rejects.toThrow(
    /exited with 1: hookwright: .*HOOKWRIGHT_TLS_KEY/,
  );
});
