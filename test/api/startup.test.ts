import { exec, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { Health, HealthCheckResponse_ServingStatus as Status } from "../../gen/grpc/health/v1/health_pb.js";
import { createApi } from "../support/api.js";
import { useReceiver } from "../support/api-fixtures.js";
import { awaitEvent, ownInstallation, useNode } from "../support/fixtures.js";
import { rpcClient } from "../support/rpc-clients.js";
import { spawnHookwright } from "../support/server-process.js";

const node = useNode({ HOOKWRIGHT_ROLE: "api" });
const receiver = useReceiver();
const hasCurl = spawnSync("curl", ["--version"]).status === 0;

function serve(args, env) {
  const server = spawnHookwright(["serve", ...args], env);
  onTestFinished(() => server.stop());
  return server;
}

// What the text of each setting may be is covered by the unit tests. These need a process.
test.each([
  ["HOOKWRIGHT_ROLE", "a word that it does not know", () => "boss"],
  ["HOOKWRIGHT_PORT", "a port in use", () => new URL(node.url).port],
  ["HOOKWRIGHT_ENCRYPTION_KEY", "another key than the database's", () => "k".repeat(32)],
  ["HOOKWRIGHT_MONGODB_URL", "a URL that the driver refuses", () => "mongodb://user:hidden@"],
  ["HOOKWRIGHT_REDIS_URL", "a URL that the driver refuses", () => "redis://user:hidden@127.0.0.1:port"],
])("%s with %s stops the start, in one line that names it", async (variable, _name, value) => {
  const server = serve([], { ...node.installation.env, [variable]: value() });
  expect(await server.exited).toBe(1);
  expect(server.output.stderr).toMatch(new RegExp(`^hookwright: .*${variable}.*\n$`));
  expect(server.output.stderr).not.toContain("hidden");
});

test("a data folder that cannot be made stops the start, in one line that names it", async () => {
  const server = serve(["--port", "0", "--data-dir", fileURLToPath(import.meta.url)]);
  expect(await server.exited).toBe(1);
  expect(server.output.stderr).toMatch(/^hookwright: .*HOOKWRIGHT_DATA_DIR.*\n$/);
});

test("an api node only stores, and a worker, chosen by a flag over the variable, only delivers", async () => {
  const { id } = await node.post("/v1/events", { destination: receiver.url, payload: 1 });
  const url = await serve(["--role", "worker"], { ...node.installation.env, HOOKWRIGHT_ROLE: "api" }).ready();
  await awaitEvent(node, id, "delivered");

  const worker = createApi(url, node.key);
  const attemptsOf = async (api) =>
    /^hookwright_attempts_total.* (\d+)$/m.exec((await api.request("GET", "/metrics")).text)?.[1];
  expect([await attemptsOf(node), await attemptsOf(worker)]).toEqual([undefined, "1"]);
  expect(await worker.request("GET", "/v1/events")).toMatchObject({
    status: 404,
    text: expect.stringMatching(/worker/),
  });
  expect(await worker.get("/readyz")).toMatchObject({ ready: true });
  expect((await rpcClient(Health, worker).check({})).status).toBe(Status.SERVING);
});

test("a configured key is never printed, and replaces the one before", async () => {
  const installation = ownInstallation();
  const first = await installation.startNode();
  const key = "ein Schlüssel, which is any text";
  const second = await installation.startNode({ HOOKWRIGHT_API_KEY: key });
  await expect.poll(() => second.output.stderr).toContain("Bearer $HOOKWRIGHT_API_KEY");
  expect(second.output.stdout + second.output.stderr).not.toContain(key);
  expect((await second.request("GET", "/v1/events")).status).toBe(401);
  const asUtf8Bytes = Buffer.from(key).toString("latin1");
  expect((await createApi(first.url, asUtf8Bytes).request("GET", "/v1/events")).status).toBe(200);
});

test.runIf(hasCurl)("the first start prints a key and a curl line that publishes an event which arrives", async () => {
  const dataDir = mkdtempSync(join(tmpdir(), "hookwright-banner-"));
  onTestFinished(() => rmSync(dataDir, { recursive: true, force: true }));
  const server = serve(["--port", "0", "--data-dir", dataDir]);
  const url = await server.ready();
  await expect.poll(() => server.output.stderr).toMatch(/curl .*\n/);
  const [, key] = /HOOKWRIGHT_API_KEY=(hw_live_\w+)/.exec(server.output.stderr);
  expect(server.output.stderr).toContain(`ready at ${url}`);
  expect(server.output.stdout).not.toContain(key);

  const [line] = /curl .*/.exec(server.output.stderr);
  const { stdout } = await promisify(exec)(line, { env: { PATH: process.env.PATH } });
  await awaitEvent(createApi(url, key), JSON.parse(stdout).id, "delivered");
});
