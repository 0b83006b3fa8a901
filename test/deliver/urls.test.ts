import { afterAll } from "vitest";
import { useNode } from "../support/fixtures.js";
import { startDnsServer } from "./dns-server.js";
import { LONG_WAIT, ONE_ATTEMPT, testOn } from "./harness.js";

const NAMES = ["my_app_1", "orders", "xn--bcher-kva.test", "shop.test", "prompt.test"];
const dns = await startDnsServer((name) =>
  name.endsWith(".hang.test") ? "hang" : NAMES.includes(name) ? [1] : undefined,
);
afterAll(dns.close);
const node = useNode({ HOOKWRIGHT_DNS_SERVERS: dns.address });
const test = testOn(node);

test.concurrent.for([
  ["u:p%40ss", "u:p@ss", "u:********"],
  ["u:p@ss", "u:p@ss", "u:********"],
  ["u:a:b+c", "u:a:b+c", "u:********"],
  ["u:100%", "u:100%", "u:********"],
  ["j%C3%BC:pä", "jü:pä", "j%C3%BC:********"],
  [":only", ":only", ":********"],
  ["token", "token:", "********"],
])("the credentials %s are sent as Basic auth, and shown masked", async ([written, sent, shown], { rig, expect }) => {
  const receiver = await rig.receive();
  const host = `127.0.0.1:${receiver.port}`;
  const url = `http://${written}@${host}/h`;
  const { endpoint, send } = await rig.register(url);
  const masked = `http://${shown}@${host}/h`;
  expect(endpoint.url).toBe(masked);
  for (const event of [await send(), await rig.publish({ destination: url })]) {
    expect(await event.reaches("delivered")).toMatchObject({ url: masked, last_attempt: { url: masked } });
  }
  const headers = { host, authorization: `Basic ${Buffer.from(sent).toString("base64")}` };
  expect(receiver.arrivals).toMatchObject([
    { path: "/h", headers },
    { path: "/h", headers },
  ]);
});

test.concurrent.for([
  ["/hook"],
  ["/hook/"],
  ["//a//b"],
  ["/a/../b/./c/%2e%2e/d"],
  ["/a%2Fb%2f%7E~?sig=a%2Bb+c%3D%3d&sig=2&empty=&bare"],
  ["/h?"],
  ["/h?q='x'&j={\"a\":[1]}|^`<>\\"],
  ["/a;v=1/@me:x?next=http://u:p@x.test/?y"],
  ["/100%/%zz"],
  ["", "/"],
  ["?a=1", "/?a=1"],
  ["/h#fragment", "/h"],
  ["/a b/ü?q=😀", "/a%20b/%C3%BC?q=%F0%9F%98%80"],
])("the request target %j arrives as it was written", async ([written, sent = written], { rig, expect }) => {
  const receiver = await rig.receive();
  await rig.publish({ destination: receiver.url + written });
  expect((await receiver.awaitArrivals(1))[0].path).toBe(sent);
});

test.concurrent.for([
  ["http://my_app_1:P/h", "my_app_1"],
  ["http://orders:P/h", "orders"],
  ["http://bücher.test:P/ü", "xn--bcher-kva.test"],
  ["HTTP://Shop.Test:P/h", "shop.test"],
  ["http://shop.test.:P/h", "shop.test."],
  ["http://[::1]:P/h", "[::1]", "::1"],
  ["http://2130706433:P/h", "127.0.0.1"],
  [" \thttp://127.0.0.1:P/h \r\n", "127.0.0.1"],
])("%j is valid", async ([url, host, address], { rig, expect }) => {
  const receiver = await rig.receive(undefined, address);
  const { send } = await rig.register(url.replace(":P", `:${receiver.port}`));
  await (await send()).reaches("delivered");
  expect(receiver.arrivals[0].headers.host).toBe(`${host}:${receiver.port}`);
});

test.concurrent.for([
  "shop.test/h",
  "ftp://shop.test/h",
  "http://",
  "http://a b.test/",
  "http://shop.test:65536/",
  "http://shop.test/a\r\nX-Injected: 1",
])("%j is refused when saved", async (url, { expect }) => {
  for (const [path, body, field] of [
    ["/v1/endpoints", { url }, "url"],
    ["/v1/events", { destination: url, payload: {} }, "destination"],
  ]) {
    const reply = await node.request("POST", path, body);
    expect([reply.status, Object.keys(reply.body.details)]).toEqual([400, [field]]);
  }
});

test.concurrent("a name that does not resolve is a dns_error, with a longer first wait", async ({ rig, expect }) => {
  const event = await (await rig.register("http://unknown.test/h", LONG_WAIT)).send();
  const waitOf = (delivery) => Date.parse(delivery.next_attempt_at) - Date.parse(delivery.last_attempt.at);
  const first = await event.reaches("retrying");
  expect(first.last_attempt).toMatchObject({ result: "dns_error", error: expect.stringContaining("unknown.test") });
  expect(waitOf(first)).toBeGreaterThan(1_200_000);

  await node.post(`${event.path}/retry`);
  expect(waitOf(await event.reaches("retrying", { attempts: 2 }))).toBeLessThan(660_000);
});

test.concurrent("the deadline covers the look-up", async ({ rig, expect }) => {
  const { send } = await rig.register("http://deadline.hang.test/h", { ...ONE_ATTEMPT, timeout_ms: 300 });
  expect((await (await send()).reaches("dead")).last_attempt.result).toBe("timeout");
});

test.concurrent("names whose look-ups hang do not delay another", async ({ rig, expect }) => {
  const names = Array.from({ length: 20 }, (_, index) => `n${index}.hang.test`);
  const stuck = await rig.publish({ destination: names.map((name) => `http://${name}/h`) });
  await expect.poll(() => names.filter((name) => !dns.asked.has(name))).toEqual([]);

  const receiver = await rig.receive();
  await (await rig.publish({ destination: `http://prompt.test:${receiver.port}` })).reaches("delivered");
  expect((await node.get(stuck.eventPath)).attempts).toBe(0);
});
