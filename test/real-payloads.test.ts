import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Webhook } from "standardwebhooks";
import { expect, onTestFinished, test } from "vitest";
import { createApi } from "./support/api.js";
import { awaitEvent, ownReceiver } from "./support/fixtures.js";
import { spawnHookwright } from "./support/server-process.js";

const examples = createRequire(import.meta.url)("@octokit/webhooks-examples").flatMap(({ name, examples }) =>
  examples.map((example, index) => ({ type: `github.${name}`, text: JSON.stringify(example, null, index % 3) })),
);

test("in local mode, every GitHub example arrives unchanged and signed, and survives a kill -9", async () => {
  const dataDir = mkdtempSync(join(tmpdir(), "hookwright-local-"));
  const serve = () => spawnHookwright(["serve", "--port", "0", "--data-dir", dataDir]);
  let server = serve();
  onTestFinished(async () => {
    await server.stop();
    rmSync(dataDir, { recursive: true, force: true });
  });
  const url = await server.ready();
  await expect.poll(() => server.output.stderr).toContain("curl");
  const [key] = /hw_live_\w+/.exec(server.output.stderr);
  let api = createApi(url, key);
  const receiver = await ownReceiver();
  const { secret } = await api.post("/v1/endpoints", { url: receiver.url, event_types: ["github.*"] });

  const sent = new Map();
  for (const { type, text } of examples) {
    sent.set((await api.post("/v1/events", `{"type":"${type}","payload":${text}}`)).id, text);
  }
  expect(sent.size).toBeGreaterThan(300);
  for (const { id, body, headers } of await receiver.awaitArrivals(sent.size)) {
    expect(body.equals(Buffer.from(sent.get(id)))).toBe(true);
    new Webhook(secret).verify(body, headers);
  }
  expect(new Set(receiver.arrivals.map(({ id }) => id)).size).toBe(sent.size);

  await server.stop("SIGKILL");
  server = serve();
  api = createApi(await server.ready(), key);
  for (const [id, text] of sent) {
    await awaitEvent(api, id, "delivered");
    expect((await api.request("GET", `/v1/events/${id}`)).text).toContain(`"payload":${text},`);
  }
  expect(server.output.stderr).not.toContain(key);
});
