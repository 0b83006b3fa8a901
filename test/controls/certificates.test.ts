import { createPrivateKey } from "node:crypto";
import { ONE_ATTEMPT } from "../deliver/harness.js";
import { testWithTeam } from "../routing/harness.js";
import { expectBadField } from "../support/api-fixtures.js";
import { createAuthority } from "../support/certificates.js";
import { useNode } from "../support/fixtures.js";
import { startTlsReceiver } from "./tls-receiver.js";

const node = useNode();
const test = testWithTeam(node).concurrent;
const [ca, otherCa] = [await createAuthority(), await createAuthority("Other CA")];
const [server, alice, bob] = [await ca.issueServer(), await ca.issueClient("alice"), await ca.issueClient("bob")];
const MUTUAL = { ...server, ca: ca.cert, requestCert: true };
const TRUST = { ca_certificate: ca.cert };
const as = ({ cert, key }) => ({ ...TRUST, client_certificate: cert, client_key: key });

async function resultOf(team, { id: endpoint_id }) {
  const { id } = await team.publish({ endpoint_id });
  return (await team.until(`/v1/events/${id}`, { attempts: 1 })).last_attempt.result;
}

test.for([
  ["a private CA", server, TRUST, "http_2xx"],
  [
    "a bundle with CRLF",
    server,
    { ca_certificate: `${otherCa.cert}\n${ca.cert}`.replace(/\r?\n/g, "\r\n") },
    "http_2xx",
  ],
  ["no private CA", server, undefined, "tls_error"],
  ["another CA", server, { ca_certificate: otherCa.cert }, "tls_error"],
  ["a certificate for another host", await ca.issueServer(["other.test"]), TRUST, "tls_error"],
  ["a client certificate", MUTUAL, as(alice), "http_2xx"],
  ["no client certificate", MUTUAL, TRUST, "tls_error"],
  ["no client certificate under TLS 1.2", { ...MUTUAL, maxVersion: "TLSv1.2" }, TRUST, "tls_error"],
])("an attempt with %s", async ([, options, tls, result], { team, expect, onTestFinished }) => {
  const { url, callers } = await startTlsReceiver(options, onTestFinished);
  expect(await resultOf(team, await team.endpoint("a", { url, tls, ...ONE_ATTEMPT }))).toBe(result);
  expect(callers).toHaveLength(result === "http_2xx" ? 1 : 0);
});

test("endpoints at one origin share neither identity nor trust", async ({ team, expect, onTestFinished }) => {
  const { url, callers } = await startTlsReceiver({ ...MUTUAL, rejectUnauthorized: false }, onTestFinished);
  const endpoints = [];
  for (const tls of [as(alice), as(bob), TRUST, undefined]) {
    endpoints.push(await team.endpoint("a", { url, tls, ...ONE_ATTEMPT }));
  }
  const results = [];
  for (const endpoint of [...endpoints, endpoints[0]]) results.push(await resultOf(team, endpoint));
  expect(results).toEqual(["http_2xx", "http_2xx", "http_2xx", "tls_error", "http_2xx"]);
  await team.patch(endpoints[0].path, { tls: as(bob) });
  await resultOf(team, endpoints[0]);
  expect(callers.map(({ name }) => name)).toEqual(["alice", "bob", undefined, "alice", "bob"]);
});

test("the key is masked and kept, and serves the token server too", async ({ team, expect, onTestFinished }) => {
  const { url, callers } = await startTlsReceiver(MUTUAL, onTestFinished);
  const oauth2 = { token_url: `${url}/token`, client_id: "i", client_secret: "s" };
  const endpoint = await team.endpoint("a", { url, tls: as(alice), oauth2 });
  expect(endpoint.tls.client_key).toBe("********");
  await team.patch(endpoint.path, { tls: endpoint.tls });
  await resultOf(team, endpoint);
  expect(callers).toMatchObject(["/token", "/"].map((path) => ({ path, name: "alice" })));
  const stored = await node.installation.db.collection("endpoints").findOne({ _id: endpoint.id });
  expect(JSON.stringify(stored)).not.toContain("PRIVATE KEY");
  expect((await team.patch(endpoint.path, { tls: null })).tls).toBeNull();
});

test("what could not be used is refused when it is saved", async ({ team, expect }) => {
  const encrypted = createPrivateKey(alice.key).export({
    type: "pkcs8",
    format: "pem",
    cipher: "aes-256-cbc",
    passphrase: "p",
  });
  const damaged = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----";
  for (const [field, value, words] of [
    ["ca_certificate", "ca.pem", "PEM"],
    ["ca_certificate", `${ca.cert}\n${damaged}`, "certificate 2"],
    ["ca_certificate", `${ca.cert}\n${otherCa.cert.slice(0, 200)}`, "certificate 2"],
    ["client_certificate", `${alice.cert}\n${alice.key}`, "private key"],
    ["client_certificate", undefined, "required"],
    ["client_key", undefined, "required"],
    ["client_key", bob.key, "not the key"],
    ["client_key", encrypted, "not encrypted"],
    ["client_key", "********", "masked"],
  ]) {
    const tls = { ...as(alice), [field]: value };
    const reply = await team.request("POST", "/v1/endpoints", { url: team.receiver.url, tls });
    expectBadField(reply, `tls.${field}`);
    expect(reply.body.message).toContain(words);
  }
});
