import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { awaitEvent, awaitFields, ownInstallation, ownReceiver, useNode } from "../support/fixtures.js";
import { EXACT, jsonLines, useCli } from "./harness.js";

const node = useNode();
const cli = useCli(node);

async function listen(flags, laptop, api = node) {
  const listening = cli.start(`listen ${flags} --forward-to ${laptop.url}/in --json --server ${api.url}`);
  await expect.poll(() => listening.output.stderr + listening.output.stdout).toMatch(/Ready.*"listener"/s);
  return { ...listening, ...jsonLines(listening.output.stdout)[0] };
}

test("a hook's requests reach the laptop and the real target, and a clean exit deletes the listener", async () => {
  const [laptop, target] = [await ownReceiver(() => 202), await ownReceiver()];
  const hook = await node.post("/v1/hooks", { name: "shop", target_urls: [target.url] });
  const { child, output, ended, listener, secret } = await listen(`--hook-id ${hook.id}`, laptop);
  await fetch(hook.url, { method: "POST", body: EXACT, headers: { "x-shop": "a" } });

  const [{ text, headers, path }] = await laptop.awaitArrivals(1);
  expect([text, headers["x-shop"], path]).toEqual([EXACT, "a", "/in"]);
  expect(() => new Webhook(secret).verify(text, headers)).not.toThrow();
  await target.awaitArrivals(1);
  const data = [{ status: "delivered", last_attempt: { response_status: 202 } }];
  await awaitFields(node, `/v1/deliveries?endpoint_id=${listener}`, { data });
  expect(jsonLines(output.stdout)[1]).toMatchObject({ method: "POST", status: 202 });

  child.kill("SIGINT");
  expect((await ended).code).toBe(0);
  expect((await node.request("GET", `/v1/endpoints/${listener}`)).status).toBe(404);
});

test("nothing is lost or spent while the laptop sleeps or the server restarts", { timeout: 120_000 }, async () => {
  const installation = ownInstallation();
  const [api] = await Promise.all(["api", "worker"].map((role) => installation.startNode({ HOOKWRIGHT_ROLE: role })));
  const [laptop, target] = [await ownReceiver(), await ownReceiver()];
  await api.post("/v1/endpoints", { url: target.url, event_types: ["order.paid"] });
  const { child, output, listener } = await listen("--event-types order.*", laptop, api);
  const path = `/v1/endpoints/${listener}`;
  await api.patch(path, { timeout_ms: 4000 });
  const publish = (payload) => api.post("/v1/events", { type: "order.paid", order_key: "k", payload });

  child.kill("SIGSTOP");
  await publish(1);
  await publish(2);
  await target.awaitArrivals(2);
  await awaitFields(api, path, { state: "paused" });
  child.kill("SIGCONT");
  await laptop.awaitArrivals(2);
  expect(output.stderr).toContain("the clock jumped");

  child.kill("SIGSTOP");
  const last = await publish(3);
  await api.stop("SIGKILL");
  child.kill("SIGCONT");
  await installation.startNode({ HOOKWRIGHT_ROLE: "api", HOOKWRIGHT_PORT: new URL(api.url).port });
  await awaitEvent(api, last.id, "delivered");
  expect([...new Set(laptop.arrivals.map(({ text }) => text))]).toEqual(["1", "2", "3"]);
  expect((await api.all(`/v1/deliveries?endpoint_id=${listener}`)).map(({ attempts }) => attempts)).toEqual([1, 1, 1]);
});

test("a crashed listener can be resumed, and a broken local server is a failed attempt", async () => {
  const laptop = await ownReceiver((_, response) => void response.destroy());
  const first = await listen("--event-types crash", laptop);
  first.child.kill("SIGKILL");
  await first.ended;
  const { id } = await node.post("/v1/events", { type: "crash", payload: 1 });
  await listen(`--resume ${first.listener}`, laptop);
  await awaitFields(node, `/v1/events/${id}`, { last_attempt: { result: "connect_error" } });
});
