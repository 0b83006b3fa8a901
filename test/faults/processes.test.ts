import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createApi } from "../support/api.js";
import { ownInstallation, ownReceiver } from "../support/fixtures.js";
import { spawnHookwright } from "../support/server-process.js";
import { awaitAccepted } from "../support/traffic.js";

const membersOf = (server) => [...new Set(server.logs().flatMap(({ msg, pid }) => (msg === "joined" ? [pid] : [])))];

function isAlive(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

test("three processes share one port, one local store and one set of metrics, and stop together", async () => {
  const folder = mkdtempSync(join(tmpdir(), "hookwright-group-"));
  const server = spawnHookwright(["serve", "--processes", "3", "--port", "0", "--data-dir", folder]);
  onTestFinished(async () => {
    await server.stop();
    rmSync(folder, { recursive: true, force: true });
  });
  const url = await server.ready();
  await expect.poll(() => server.output.stderr).toContain("curl");
  expect(server.output.stderr.match(/export HOOKWRIGHT_API_KEY|dashboard\/join/g)).toHaveLength(2);
  const api = createApi(url, /hw_live_\w+/.exec(server.output.stderr)[0]);
  const receiver = await ownReceiver();
  const publish = async (n) =>
    (await api.post("/v1/events", { destination: `${receiver.url}/${n % 6}`, payload: n })).id;
  const publishSome = () => Promise.all(Array.from({ length: 30 }, (_, n) => publish(n)));

  await awaitAccepted(receiver, await publishSome());
  expect((await api.request("GET", "/metrics")).text).toContain("hookwright_events_published_total 30\n");

  expect(membersOf(server)).toHaveLength(3);
  process.kill(membersOf(server)[1], "SIGKILL");
  await expect.poll(() => membersOf(server)).toHaveLength(4);
  await awaitAccepted(receiver, await publishSome());

  expect(await server.stop()).toBe(0);
  expect(membersOf(server).filter(isAlive)).toEqual([]);
});

test("a group that cannot start says why once, and one whose leader is killed ends", async () => {
  const installation = ownInstallation();
  const node = await installation.startNode({ HOOKWRIGHT_PROCESSES: "2" });
  const clash = spawnHookwright(["serve", "--processes", "2", "--port", new URL(node.url).port], installation.env);
  expect(await clash.exited).toBe(1);
  expect(clash.output.stderr.match(/cannot listen/g)).toHaveLength(1);

  node.child.kill("SIGKILL");
  // Its output closes only once every process that shares it has ended.
  expect(await node.exited).toBeNull();
});
