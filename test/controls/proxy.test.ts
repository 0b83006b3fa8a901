import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { pipeline } from "node:stream";
import { afterAll, beforeEach } from "vitest";
import { ONE_ATTEMPT } from "../deliver/harness.js";
import { testWithTeam } from "../routing/harness.js";
import { createAuthority } from "../support/certificates.js";
import { ownReceiver, useNode } from "../support/fixtures.js";
import { startTlsReceiver } from "./tls-receiver.js";

let asked = [];
let answer: (socket) => void;
beforeEach(() => {
  asked = [];
  answer = undefined;
});

// It listens outside the allowed network: the guard judges targets, and not the operator's proxy.
const proxy = createServer().on("connect", ({ url, headers }, socket) => {
  asked.push(url);
  socket.on("error", () => {});
  if (headers["proxy-authorization"] !== `Basic ${btoa("user:p@ss")}`) return socket.end("HTTP/1.1 407 No\r\n\r\n");
  if (answer) return answer(socket);
  const target = connect(Number(url.split(":").at(-1)), "127.0.0.1", () => socket.write("HTTP/1.1 200 OK\r\n\r\n"));
  pipeline(socket, target, socket, () => {});
});
await once(proxy.listen(0, "127.0.0.3"), "listening");
afterAll(() => void proxy.close());

const node = useNode({
  HOOKWRIGHT_PROXY_URL: `http://user:p%40ss@127.0.0.3:${proxy.address().port}`,
  HOOKWRIGHT_ALLOW_NETWORKS: "127.0.0.1/32",
});
const test = testWithTeam(node);

async function attemptTo(team, settings = {}) {
  const { id } = await team.publish({ endpoint_id: (await team.endpoint("a", { ...ONE_ATTEMPT, ...settings })).id });
  return (await team.until(`/v1/events/${id}`, { attempts: 1 })).last_attempt;
}

test("http goes through a tunnel, which is used again, and the proxy's password stays there", async ({
  team,
  expect,
}) => {
  for (const _ of [1, 2]) expect((await attemptTo(team)).result).toBe("http_2xx");
  expect(asked).toEqual([`127.0.0.1:${team.receiver.port}`]);
  expect(team.receiver.arrivals[0].headers).not.toHaveProperty("proxy-authorization");
  expect(JSON.stringify(node.output)).not.toMatch(/p(@|%40)ss/);
});

test("https is verified end to end, and the proxy is given an address", async ({ team, expect, onTestFinished }) => {
  const ca = await createAuthority();
  const { port, callers } = await startTlsReceiver(await ca.issueServer(["localhost"]), onTestFinished);
  const url = `https://localhost:${port}`;
  expect((await attemptTo(team, { url })).result).toBe("tls_error");
  expect((await attemptTo(team, { url, tls: { ca_certificate: ca.cert } })).result).toBe("http_2xx");
  expect(callers).toMatchObject([{ servername: "localhost" }]);
  expect(asked).toEqual(Array(2).fill(`127.0.0.1:${port}`));
});

test("the guard refuses a target before the proxy hears of it", async ({ team, expect }) => {
  const outside = await ownReceiver(undefined, "127.0.0.2");
  expect((await attemptTo(team, { url: outside.url })).result).toBe("blocked");
  expect([asked, outside.connections]).toEqual([[], 0]);
});

test.for([
  ["refuses", (socket) => socket.write("HTTP/1.1 407 No\r\n\r\n"), "connect_error", "the proxy answered 407"],
  ["hangs up", (socket) => socket.end(), "connect_error", ""],
  ["never answers", () => {}, "timeout", "500 ms"],
])("a proxy that %s fails the attempt, and is not bypassed", async ([, act, result, error], { team, expect }) => {
  let isClosed = false;
  answer = (socket) => {
    act(socket.resume());
    socket.on("end", () => {
      isClosed = true;
      socket.destroy();
    });
  };
  expect(await attemptTo(team, { timeout_ms: 500 })).toMatchObject({ result, error: expect.stringContaining(error) });
  expect(team.receiver.connections).toBe(0);
  await expect.poll(() => isClosed).toBe(true);
});
