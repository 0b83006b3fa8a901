import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll, describe } from "vitest";
import { useNode } from "../support/fixtures.js";
import { startDnsServer } from "./dns-server.js";
import { ONE_ATTEMPT, testOn } from "./harness.js";

const dns = await startDnsServer((name) => (name === "both.test" ? [1, 2] : [1]));
afterAll(dns.close);

describe("with no network allowed", () => {
  const test = testOn(
    useNode({ HOOKWRIGHT_ALLOW_NETWORKS: "none", HOOKWRIGHT_ALLOW_HTTP: "true", HOOKWRIGHT_DNS_SERVERS: dns.address }),
  );

  test.concurrent.for([
    ["http://127.0.0.1"],
    ["https://127.0.0.1"],
    ["http://2130706433"],
    ["http://0x7f.1"],
    ["http://0177.0.0.1"],
    ["http://127.1"],
    ["http://①②⑦.0.0.1"],
    ["http://[::ffff:127.0.0.1]"],
    ["http://[::1]", "::1"],
    ["http://localhost"],
    ["http://app.localhost."],
    ["http://inside.test"],
    ["http://public.test@127.0.0.1"],
  ])("%s is saved, and blocked without a connection", async ([origin, address], { rig, expect }) => {
    const receiver = await rig.receive(undefined, address);
    const url = `${origin}:${receiver.port}/h`;
    const { send } = await rig.register(url, ONE_ATTEMPT);
    const last_attempt = {
      result: "blocked",
      response_status: null,
      error: expect.stringContaining("HOOKWRIGHT_ALLOW_NETWORKS"),
    };
    await (await send()).reaches("dead", { last_attempt });
    await (await rig.publish({ destination: url })).reaches("retrying", { last_attempt });
    expect(receiver.connections).toBe(0);
  });
});

describe("with one address allowed", () => {
  const test = testOn(useNode({ HOOKWRIGHT_ALLOW_NETWORKS: "127.0.0.2", HOOKWRIGHT_DNS_SERVERS: dns.address }));

  // Only Linux has more than one loopback address by default.
  test.runIf(process.platform === "linux")(
    "of a name's addresses, only that one is dialed",
    async ({ rig, expect, onTestFinished }) => {
      const refused = await rig.receive();
      const allowed = createServer((_request, response) => response.writeHead(202).end());
      onTestFinished(() => allowed.close().closeAllConnections());
      await once(allowed.listen(refused.port, "127.0.0.2"), "listening");

      const event = await rig.publish({ destination: `http://both.test:${refused.port}` });
      await event.reaches("delivered", { last_attempt: { response_status: 202 } });
      expect(refused.connections).toBe(0);
    },
  );
});
