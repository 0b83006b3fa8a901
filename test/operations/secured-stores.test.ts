import { spawnSync } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { MongoClient } from "mongodb";
import { expect, onTestFinished, test } from "vitest";
import { findEngineBinary } from "../../src/local/binaries.js";
import { createRecordingLog, createTempFolder } from "../local/harness.js";
import { createApi } from "../support/api.js";
import { createAuthority } from "../support/certificates.js";
import { awaitEvent, ownReceiver } from "../support/fixtures.js";
import { freePort } from "../support/free-port.js";
import { API_KEY, ENCRYPTION_KEY } from "../support/installation.js";
import { ownEngine } from "../support/own-stores.js";
import { spawnHookwright } from "../support/server-process.js";

/** In every password here, and the same when percent-encoded. */
const TELLTALE = "hush4711";
const PASSWORD = `${TELLTALE}@:/%#`;
const ENCODED = encodeURIComponent(PASSWORD);

/** Only a build with TLS gets as far as asking for a certificate. */
async function redisHasTls(): Promise<boolean> {
  const binary = await findEngineBinary("redis", createRecordingLog().log);
  return spawnSync(binary, ["--port", "0", "--tls-replication", "yes"]).stdout.includes("tls-cert-file");
}

/** Both take only TLS on their ports, with a certificate from a private authority, and only with a password. */
async function startSecuredStores() {
  const folder = await createTempFolder();
  const [caFile, pemFile] = [join(folder, "ca.pem"), join(folder, "server.pem")];
  const authority = await createAuthority();
  const { cert, key } = await authority.issueServer();
  await Promise.all([writeFile(caFile, authority.cert), writeFile(pemFile, `${cert}\n${key}`)]);
  const [mongodbPort, redisPort] = [await freePort(), await freePort()];

  const [mongodb, redis] = await Promise.all([
    ownEngine("mongodb", (dbPath, socket) => [
      ...[`--dbpath=${dbPath}`, `--bind_ip=127.0.0.1,${socket}`, `--port=${mongodbPort}`, "--nounixsocket"],
      ...["--tlsMode=requireTLS", `--tlsCertificateKeyFile=${pemFile}`, `--tlsCAFile=${caFile}`],
      ...["--tlsAllowConnectionsWithoutCertificates", "--auth", "--wiredTigerCacheSizeGB=0.25"],
    ]),
    ownEngine("redis", (_folder, socket) => [
      ...["--port", "0", "--unixsocket", socket, "--save", "", "--bind", "127.0.0.1", "--tls-port", `${redisPort}`],
      ...["--tls-cert-file", pemFile, "--tls-key-file", pemFile, "--tls-auth-clients", "no"],
      ...["--requirepass", PASSWORD],
    ]),
  ]);

  const where = `127.0.0.1:${mongodbPort}/hookwright?authSource=admin&tls=true`;
  const trust = `&tlsCAFile=${encodeURIComponent(caFile)}`;
  async function createUser(credentials: string, name: string, role: string, db: string) {
    const client = new MongoClient(`mongodb://${credentials}${where}${trust}`);
    await client.db("admin").command({ createUser: name, pwd: PASSWORD, roles: [{ role, db }] });
    await client.close();
  }
  // MongoDB lets a local client create the first administrator.
  await createUser("", "root", "root", "admin");
  await createUser(`root:${ENCODED}@`, "hookwright", "readWrite", "hookwright");

  const mongodbUrl = (password: string, options = trust) => `mongodb://hookwright:${password}@${where}${options}`;
  const redisUrl = (password: string) => `rediss://:${password}@127.0.0.1:${redisPort}`;
  return { mongodb, redis, caFile, mongodbUrl, redisUrl };
}

test("delivers through stores with passwords and a private CA, and never shows a password", async ({ skip }) => {
  skip(!process.env.CI && !(await redisHasTls()), "this Redis was built without TLS, as the wheel's is");
  const { mongodb, redis, caFile, mongodbUrl, redisUrl } = await startSecuredStores();
  const shown: { stdout: string; stderr: string }[] = [];
  function serve(overrides = {}) {
    const server = spawnHookwright(["serve"], {
      HOOKWRIGHT_PORT: "0",
      HOOKWRIGHT_LOG_LEVEL: "debug",
      HOOKWRIGHT_API_KEY: API_KEY,
      HOOKWRIGHT_ENCRYPTION_KEY: ENCRYPTION_KEY,
      HOOKWRIGHT_ALLOW_NETWORKS: "127.0.0.1/32",
      HOOKWRIGHT_MONGODB_URL: mongodbUrl(ENCODED),
      HOOKWRIGHT_REDIS_URL: redisUrl(ENCODED),
      NODE_EXTRA_CA_CERTS: caFile,
      ...overrides,
    });
    onTestFinished(() => void server.stop("SIGKILL"));
    shown.push(server.output);
    return server;
  }

  const server = serve();
  const api = createApi(await server.ready(), API_KEY);
  const receiver = await ownReceiver();
  const event = { destination: receiver.url, payload: { total: 1 } };
  await awaitEvent(api, (await api.post("/v1/events", event)).id, "delivered");
  expect(receiver.arrivals).toMatchObject([{ text: '{"total":1}' }]);

  async function expectRefusal(overrides: object, message: string) {
    const refused = serve(overrides);
    expect(await refused.exited).toBe(1);
    expect(refused.output.stderr).toContain(message);
  }
  async function expectDistrust() {
    const waiting = serve({ HOOKWRIGHT_MONGODB_URL: mongodbUrl(ENCODED, ""), NODE_EXTRA_CA_CERTS: undefined });
    for (const store of ["MongoDB", "Redis"]) {
      const complaint = { msg: `waiting for ${store}`, error: expect.stringContaining("certificate") };
      await expect.poll(waiting.logs).toContainEqual(expect.objectContaining(complaint));
    }
  }
  await Promise.all([
    expectDistrust(),
    expectRefusal({ HOOKWRIGHT_MONGODB_URL: mongodbUrl(TELLTALE) }, "MongoDB refused the credentials"),
    expectRefusal({ HOOKWRIGHT_REDIS_URL: redisUrl(TELLTALE) }, "Redis refused the credentials"),
    expectRefusal({ HOOKWRIGHT_MONGODB_URL: mongodbUrl(PASSWORD) }, "HOOKWRIGHT_MONGODB_URL is not usable"),
    expectRefusal({ HOOKWRIGHT_REDIS_URL: redisUrl(PASSWORD) }, "HOOKWRIGHT_REDIS_URL is not usable"),
  ]);

  await Promise.all([mongodb.kill(), redis.kill()]);
  const replies = await Promise.all([api.request("POST", "/v1/events", event), api.request("GET", "/readyz")]);
  expect(replies.map(({ status }) => status)).toEqual([503, 503]);
  const metrics = (await api.request("GET", "/metrics")).text;
  expect(metrics).toMatch(/store_errors_total{store="mongodb"} [1-9]/);
  expect(metrics).toMatch(/store_errors_total{store="redis"} [1-9]/);
  expect(JSON.stringify([shown, replies.map(({ text }) => text), metrics])).not.toContain(TELLTALE);
});
