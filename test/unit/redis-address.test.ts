import { expect, test } from "vitest";
import { parseRedisUrl } from "../../src/queue/redis-address.js";

test("a Sentinel URL gives the sentinels, the master and both sets of credentials", () => {
  expect(parseRedisUrl("rediss+sentinel://app:p%40ss@one,[::1]:5000/main?sentinelPassword=other")).toEqual({
    kind: "sentinel",
    hosts: [
      { host: "one", port: 26379 },
      { host: "::1", port: 5000 },
    ],
    tls: true,
    master: "main",
    credentials: { username: "app", password: "p@ss" },
    sentinelCredentials: { password: "other" },
  });
});

test("a Cluster URL needs only one server", () => {
  expect(parseRedisUrl("redis+cluster://:secret@one")).toEqual({
    kind: "cluster",
    hosts: [{ host: "one", port: 6379 }],
    tls: false,
    credentials: { password: "secret" },
  });
});

test.each([
  ["redis+sentinel://:secret@one:1", /name the master/],
  ["redis+sentinel://:secret@one:1/main?db=1", /only options/],
  ["redis+cluster://:secret@one:1/3", /no database/],
  ["redis+cluster://:secret@one:99999", /host:port/],
  ["redis+cluster://:secret@one,,two", /host:port/],
  ["redis+cluster://secret@one", /user:password/],
])("%s is refused, with no word of its password", (url, message) => {
  expect(() => parseRedisUrl(url)).toThrow(message);
  expect(() => parseRedisUrl(url)).not.toThrow(/secret/);
});
