import { ONE_ATTEMPT } from "../deliver/harness.js";
import { testWithTeam } from "../routing/harness.js";
import { expectBadField } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { startReceiver } from "../support/receiver.js";

const node = useNode({ HOOKWRIGHT_ALLOW_NETWORKS: "127.0.0.1/32", HOOKWRIGHT_LOG_LEVEL: "debug" });
const test = testWithTeam(node).concurrent;
const SECRET = "s3cr3t: +ü&";

/** An endpoint whose receiver is also its token server. The nth token is `t0ken-n`. */
async function guarded(team, { oauth2 = {}, life = 3600, settings = {} } = {}) {
  const server = { accept: () => 200, grant: undefined };
  team.receiver.answer = (arrival, response) => {
    if (arrival.path !== "/token") return server.accept(arrival);
    const token = { access_token: `t0ken-${team.arrivalsAt("token").length}`, expires_in: life };
    const [status, body] = server.grant ?? [200, JSON.stringify(token)];
    if (status) response.writeHead(status).end(body);
  };
  const client = { token_url: `${team.receiver.url}/token`, client_id: "my:id", client_secret: SECRET, ...oauth2 };
  const endpoint = await team.endpoint("a", { oauth2: client, ...ONE_ATTEMPT, ...settings });
  async function send(status = "delivered", fields = {}) {
    const { id } = await team.publish({ endpoint_id: endpoint.id, ...fields });
    return team.until(`/v1/events/${id}`, { status });
  }
  const tokensSeen = () =>
    team.arrivalsAt("a").map(({ headers }) => headers.authorization.replace("Bearer t0ken-", ""));
  return { server, endpoint, send, tokensSeen };
}

test.for([
  ["basic", `Basic ${btoa("my%3Aid:s3cr3t%3A+%2B%C3%BC%26")}`, {}],
  ["body", undefined, { client_id: "my:id", client_secret: SECRET }],
])("client_auth %s gets one token for many attempts", async ([client_auth, header, form], { team, expect }) => {
  const asked = { scope: "read write", audience: "https://example.com" };
  const { send, tokensSeen } = await guarded(team, { oauth2: { client_auth, ...asked } });
  await Promise.all([send(), send(), send()]);
  await send();
  expect(tokensSeen()).toEqual(["1", "1", "1", "1"]);
  const [{ headers, text }] = team.arrivalsAt("token");
  expect([headers.authorization, headers["content-type"]]).toEqual([header, "application/x-www-form-urlencoded"]);
  expect(Object.fromEntries(new URLSearchParams(text))).toEqual({
    grant_type: "client_credentials",
    ...asked,
    ...form,
  });
});

test("a token that has expired is not used", async ({ team, expect }) => {
  const { send, tokensSeen } = await guarded(team, { life: "1" });
  await send();
  await send("delivered", { deliver_at: new Date(Date.now() + 1000) });
  expect(tokensSeen()).toEqual(["1", "2"]);
});

test("a 401 drops the token, and another failure does not", async ({ team, expect }) => {
  const settings = { retry_policy: { schedule: [0.02] } };
  const { server, send, tokensSeen } = await guarded(team, { settings });
  const answers = [500, 401, 200];
  server.accept = () => answers.shift();
  await send();
  expect(tokensSeen()).toEqual(["1", "1", "2"]);
});

test.for([
  ["a refusal", [401, '{"error":"invalid_client"}'], "auth_error", "401 (invalid_client)"],
  ["a 410", [410, ""], "auth_error", "410"],
  ["a page", [200, "<html>"], "auth_error", "access_token"],
  ["a token that is no header value", [200, '{"access_token":"a\\r\\nb"}'], "auth_error", "access_token"],
  ["silence", [], "timeout", "the token server"],
])("%s from the token server fails one attempt", async ([, grant, result, error], { team, expect }) => {
  const { server, send, endpoint } = await guarded(team, { settings: { timeout_ms: 1500 } });
  server.grant = grant;
  expect((await send("failed")).log).toMatchObject([{ result, error: expect.stringContaining(error) }]);
  expect([team.arrivalsAt("a"), (await team.get(endpoint.path)).state]).toEqual([[], "active"]);
  server.grant = undefined;
  await send();
});

test("the address guard covers the token URL", async ({ team, expect, onTestFinished }) => {
  const outside = await startReceiver(undefined, "127.0.0.2");
  onTestFinished(() => outside.close());
  const { send } = await guarded(team, { oauth2: { token_url: outside.url } });
  expect((await send("failed")).log).toMatchObject([{ result: "blocked" }]);
  expect([outside.connections, team.receiver.connections]).toEqual([0, 0]);
});

test("the secret is masked, kept by its mask, and neither stored nor logged in the clear", async ({ team, expect }) => {
  const { endpoint, send } = await guarded(team, { oauth2: { client_auth: "body" } });
  expect(endpoint.oauth2.client_secret).toBe("********");
  await send();
  await team.patch(endpoint.path, { oauth2: { ...endpoint.oauth2, scope: "new" } });
  const event = await send();
  const form = new URLSearchParams(team.arrivalsAt("token")[1].text);
  expect([form.get("scope"), form.get("client_secret")]).toEqual(["new", SECRET]);

  await expect.poll(() => node.output.stdout).toContain(event.id);
  const { db } = node.installation;
  const stored = await Promise.all((await db.collections()).map((collection) => collection.find().toArray()));
  expect(JSON.stringify([event, stored, node.output])).not.toMatch(/s3cr3t|t0ken-/);

  expect((await team.patch(endpoint.path, { oauth2: null })).oauth2).toBeNull();
  await send();
  expect(team.arrivalsAt("a")[2].headers.authorization).toBeUndefined();
});

test("incomplete settings are refused by field", async ({ team }) => {
  const { url } = team.receiver;
  for (const [field, value] of [
    ["token_url", undefined],
    ["token_url", "token"],
    ["token_url", url.replace("//", "//u:p@")],
    ["client_id", undefined],
    ["client_secret", undefined],
    ["client_secret", "********"],
    ["client_auth", "jwt"],
  ]) {
    const oauth2 = { token_url: url, client_id: "i", client_secret: "s", [field]: value };
    expectBadField(await team.request("POST", "/v1/endpoints", { url, oauth2 }), `oauth2.${field}`);
  }
});
