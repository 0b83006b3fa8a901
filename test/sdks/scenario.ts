// The scenario that every SDK runs. Its program gets HOOKWRIGHT_URL, HOOKWRIGHT_API_KEY, RECEIVER_URL and
// WEBHOOK_SECRET, and does this:
//   1. Creates an endpoint with that URL and secret, the event type `scenario.*` and `max_attempts` 1.
//   2. Publishes, with no idempotency key of its own: `scenario.exact` with the text EXACT; then `scenario.limited`,
//      `scenario.dropped` and `scenario.dead`, each with the native value {"n": 1}.
//   3. Publishes a batch of three `scenario.batch` events, with {"n": 0} to {"n": 2}.
//   4. Waits for the endpoint's dead letter, and retries it.
//   5. Iterates over the endpoint's events with `limit` 2, and prints each id on a line. It prints nothing else.
// The receiver example gets PORT and WEBHOOK_SECRET, listens on 127.0.0.1, and answers `POST /webhooks` with a 2xx
// if the request is genuine and with a 400 or 401 if not.
import { execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { promisify } from "node:util";
import { expect, onTestFinished } from "vitest";
import { awaitEvent, ownReceiver } from "../support/fixtures.js";
import { startReceiver } from "../support/receiver.js";
import { startFaultyProxy } from "./faulty-proxy.js";

export const EXACT = '{"id": 9007199254740993, "total": 100.00}';

type Command = string[];

/** Runs a command to its end, and returns its output. Throws, with all that it printed, if it fails. */
export async function runCommand([file, ...args]: Command, env = {}, cwd?: string) {
  const options = { env: { ...process.env, ...env }, cwd, timeout: 300_000 };
  const { stdout } = await promisify(execFile)(file, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** Starts a receiver example, and returns a function that posts to it and gives the status. */
async function startExample([file, ...args]: Command, secret: string) {
  const { port, url, close } = await startReceiver();
  close();
  const env = { ...process.env, PORT: String(port), WEBHOOK_SECRET: secret };
  const child = spawn(file, args, { env, stdio: "ignore" });
  onTestFinished(() => void child.kill("SIGKILL"));
  async function post({ headers, body }) {
    const passed = Object.entries(headers).filter(([name]) => /^(webhook-|hookwright-|content-type)/.test(name));
    return (await fetch(`${url}/webhooks`, { method: "POST", headers: passed, body })).status;
  }
  await expect.poll(() => post({ headers: {}, body: "{}" })).toBeOneOf([400, 401]);
  return post;
}

/** Runs `program` against the node through a faulty proxy, with `receiver` verifying, and checks what came of it. */
export async function runScenario(node, options: { program: Command; receiver: Command; grpc?: boolean }) {
  const secret = `whsec_${randomBytes(32).toString("base64")}`;
  const post = await startExample(options.receiver, secret);
  const proxy = await startFaultyProxy(node.url, options.grpc);
  let hasFailed = false;
  const front = await ownReceiver(async (arrival) => {
    if (hasFailed || (await node.get(`/v1/events/${arrival.id}`)).type !== "scenario.dead") return post(arrival);
    hasFailed = true;
    return 500;
  });

  const output = await runCommand(options.program, {
    HOOKWRIGHT_URL: proxy.url,
    HOOKWRIGHT_API_KEY: node.key,
    RECEIVER_URL: front.url,
    WEBHOOK_SECRET: secret,
  });

  const endpoint = (await node.all("/v1/endpoints")).find(({ url }) => url.startsWith(front.url));
  const events = await node.all(`/v1/events?endpoint_id=${endpoint.id}`);
  const types = events.map(({ type }) => type.replace("scenario.", ""));
  expect(types.toSorted()).toEqual(["batch", "batch", "batch", "dead", "dropped", "exact", "limited"]);
  expect(output.trim().split("\n")).toEqual(events.map(({ id }) => id));
  expect(new Set(events.map((event) => event.idempotency_key).filter(Boolean)).size).toBe(7);

  expect(proxy.times.dropped).toHaveLength(2);
  expect(proxy.times.limited).toHaveLength(2);
  expect(proxy.times.limited[1] - proxy.times.limited[0]).toBeGreaterThanOrEqual(990);

  for (const { id } of events) await awaitEvent(node, id, "delivered");
  const arrivalsOf = (type) => front.arrivals.filter(({ id }) => id === events[types.indexOf(type)].id);
  expect(front.arrivals).toHaveLength(8);
  expect(arrivalsOf("dead")).toHaveLength(2);
  expect(JSON.parse(arrivalsOf("dropped")[0].text)).toEqual({ n: 1 });
  const [exact] = arrivalsOf("exact");
  expect(exact.text).toBe(EXACT);
  expect(await post({ ...exact, body: EXACT.replace("100.00", "100") })).toBeOneOf([400, 401]);
  // So that the next run on this node is routed to its own endpoint only.
  await node.delete(`/v1/endpoints/${endpoint.id}`);
}
