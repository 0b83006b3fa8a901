import { expect, test } from "vitest";
import { StartupError } from "../../src/base/errors.js";
import { readSettings } from "../../src/node/settings.js";

const OWN_MONGODB = { HOOKWRIGHT_MONGODB_URL: "mongodb://127.0.0.1", HOOKWRIGHT_ENCRYPTION_KEY: "k".repeat(32) };

test("the defaults serve on loopback from a local folder", () => {
  expect(readSettings({}, { HOOKWRIGHT_PORT: "", HOOKWRIGHT_API_KEY: " " })).toMatchObject({
    host: "127.0.0.1",
    port: 8080,
    role: "all",
    dataDir: ".hookwright",
    apiKey: undefined,
    allowHttp: false,
    maxFanout: 10_000,
  });
});

test("a flag beats its variable, even a bad one", () => {
  const env = { HOOKWRIGHT_PORT: "bad", HOOKWRIGHT_ALLOW_HTTP: "no", HOOKWRIGHT_ROLE: "API\r" };
  expect(readSettings({ port: "0", allowHttp: true }, env)).toMatchObject({ port: 0, allowHttp: true, role: "api" });
});

test.each([
  ["PORT", "65536"],
  ["PORT", "80a"],
  ["PORT", "-1"],
  ["PUBLIC_URL", "hooks.test"],
  ["PUBLIC_URL", "https://"],
  ["ROLE", "boss"],
  ["MONGODB_URL", "postgres://127.0.0.1"],
  ["REDIS_URL", "127.0.0.1:6379"],
  ["API_KEY", "k".repeat(23)],
  ["API_KEY", `${"k".repeat(24)}\nk`],
  ["ENCRYPTION_KEY", "k".repeat(31)],
  ["ALLOW_NETWORKS", "10.0.0.0/33"],
  ["ALLOW_NETWORKS", "10.0.0.0/8,intranet"],
  ["ALLOW_HTTP", "maybe"],
  ["DNS_SERVERS", "dns.test"],
  ["DNS_SERVERS", "127.0.0.1:0"],
  ["DNS_SERVERS", "127.0.0.1:99999"],
  ["DNS_SERVERS", "[127.0.0.1"],
  ["TLS_CERT", "no/such/file"],
  ["TLS_KEY", "no/such/file"],
  ["MAX_FANOUT", "0"],
  ["MAX_IN_FLIGHT", "1e3"],
  ["SHUTDOWN_GRACE_SECONDS", "5s"],
  ["LOG_LEVEL", "loud"],
])("HOOKWRIGHT_%s=%j is refused, naming the variable and the flag", (name, value) => {
  const read = () => readSettings({}, { [`HOOKWRIGHT_${name}`]: value });
  expect(read).toThrow(StartupError);
  expect(read).toThrow(`HOOKWRIGHT_${name} (--${name.toLowerCase().replaceAll("_", "-")}) must`);
  if (/KEY$|DB_URL|REDIS/.test(name) && name !== "TLS_KEY") expect(read).not.toThrow(value);
});

test.each([
  [
    "DNS_SERVERS",
    "127.0.0.1, 127.0.0.1:53,::1,[::1]:53",
    { dnsServers: ["127.0.0.1", "127.0.0.1:53", "::1", "[::1]:53"] },
  ],
  ["REDIS_URL", "rediss://u:p@127.0.0.1:6380/2", { redisUrl: "rediss://u:p@127.0.0.1:6380/2" }],
  ["REDIS_URL", "unix:///run/redis.sock", { redisUrl: "unix:///run/redis.sock" }],
  ["PUBLIC_URL", "https://hooks.test/base/", { publicUrl: "https://hooks.test/base" }],
])("HOOKWRIGHT_%s=%j is read", (name, value, settings) => {
  expect(readSettings({}, { [`HOOKWRIGHT_${name}`]: value })).toMatchObject(settings);
});

test.each([
  [{ HOOKWRIGHT_MONGODB_URL: "mongodb://127.0.0.1" }, "HOOKWRIGHT_ENCRYPTION_KEY"],
  [{ HOOKWRIGHT_TLS_CERT: "package.json" }, "HOOKWRIGHT_TLS_KEY"],
])("%j also needs %s", (env, missing) => {
  expect(() => readSettings({}, env)).toThrow(missing);
});

test.each([
  [{}, ["127.0.0.0/8", "::1/128"]],
  [{ HOOKWRIGHT_HOST: "0.0.0.0" }, []],
  [{ HOOKWRIGHT_REDIS_URL: "redis://127.0.0.1" }, []],
  [OWN_MONGODB, []],
  [{ HOOKWRIGHT_ALLOW_NETWORKS: "none" }, []],
  [{ HOOKWRIGHT_ALLOW_NETWORKS: "10.0.0.0/8, 192.168.1.5" }, ["10.0.0.0/8", "192.168.1.5/32"]],
])("with %j the allowed networks are %j", (env, networks) => {
  expect(readSettings({}, env).allowNetworks.map(([address, bits]) => `${address}/${bits}`)).toEqual(networks);
});
