import { expect, onTestFinished, test } from "vitest";
import { createResolver } from "../../../src/net/resolver.js";
import { startDnsServer } from "../dns-server.js";

/** A resolver whose DNS server and system both hold names that start with `slow`, until `release`. */
async function startResolver() {
  let release = () => {};
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  const dns = await startDnsServer((name) => {
    if (name.endsWith(".denied.test")) return undefined;
    return name.startsWith("slow") ? released.then(() => [1]) : [1];
  });
  onTestFinished(dns.close);
  const askedSystem: string[] = [];
  const resolve = createResolver([dns.address], async (host) => {
    askedSystem.push(host);
    if (host.startsWith("slow")) await released;
    return ["127.0.0.2"];
  });
  return { resolve, release, askedDns: dns.asked, askedSystem };
}

test("a tenant's slow names take one thread of the system's resolver, and hold up no name of another", async () => {
  const { resolve, release, askedSystem } = await startResolver();
  const slow = ["slow1", "slow2", "slow3.denied.test", "wanted-by-both"].map((host) => resolve(host, "a"));
  for (const host of ["wanted-by-both", "quick.denied.test"]) expect(await resolve(host, "b")).toEqual(["127.0.0.2"]);
  expect(askedSystem).toEqual(["slow1", "wanted-by-both", "quick.denied.test"]);
  release();
  expect(await Promise.all(slow)).toEqual(Array(4).fill(["127.0.0.2"]));
});

test("a tenant has a bounded number of DNS queries out, and the rest wait for its own", async () => {
  const { resolve, release, askedDns } = await startResolver();
  const slow = [];
  // A few at a time, so that no socket's buffer drops one.
  for (let n = 1; n <= 260; n++) {
    slow.push(resolve(`slow${n}.test`, "a"));
    if (n % 32 === 0) await expect.poll(() => askedDns.size, { interval: 1 }).toBe(n);
  }
  expect(await resolve("quick.test", "b")).toEqual(["127.0.0.1"]);
  expect(askedDns.size).toBe(256 + 1);
  release();
  expect(await Promise.all(slow)).toEqual(Array(260).fill(["127.0.0.1"]));
});

test("a tenant with too many names under way is refused, and no other", async () => {
  const { resolve, release, askedSystem } = await startResolver();
  const slow = Array.from({ length: 10_000 }, (_, n) => resolve(`slow${n}`, "a"));
  const repeated = resolve("slow0", "a");
  await expect(resolve("one-more", "a")).rejects.toThrow("10000 other names");
  expect(await resolve("one-more", "b")).toEqual(["127.0.0.2"]);
  release();
  await Promise.all([...slow, repeated]);
  expect(askedSystem).toHaveLength(10_001);
});
