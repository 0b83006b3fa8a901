import { randomBytes } from "node:crypto";
import { MongoClient } from "mongodb";
import { expect, inject } from "vitest";
import { createApi } from "./api.js";
import { spawnHookwright } from "./server-process.js";

export const API_KEY = "hw_live_test_key_0123456789abcdef";
export const ADMIN_KEY = "an admin key that is only for these tests";
export const ENCRYPTION_KEY = "an encryption key that is only for tests";

type Env = Record<string, string | undefined>;

/** A fresh database, and any number of nodes on it. `close` kills them, and fails if one logged an error. */
export function createInstallation(stores: { mongodbUrl: string; redisUrl: string } = inject("stores")) {
  const mongodbUrl = stores.mongodbUrl.replace(/\/hookwright$/, `/test_${randomBytes(6).toString("hex")}`);
  const mongo = new MongoClient(mongodbUrl, { promoteBuffers: true, serverSelectionTimeoutMS: 2000 });
  const processes: ReturnType<typeof spawnHookwright>[] = [];
  const env = {
    HOOKWRIGHT_PORT: "0",
    HOOKWRIGHT_MONGODB_URL: mongodbUrl,
    HOOKWRIGHT_REDIS_URL: stores.redisUrl,
    HOOKWRIGHT_API_KEY: API_KEY,
    HOOKWRIGHT_ADMIN_KEY: ADMIN_KEY,
    HOOKWRIGHT_ENCRYPTION_KEY: ENCRYPTION_KEY,
    HOOKWRIGHT_ALLOW_NETWORKS: "127.0.0.0/8,::1/128",
    // Nothing listens there, so a stray name can never be looked up outside this machine.
    HOOKWRIGHT_DNS_SERVERS: "127.0.0.1:9",
  };

  return {
    env,
    /** The database itself, to look at what is stored or to stage a fault. */
    db: mongo.db(),
    async startNode(overrides: Env = {}) {
      const server = spawnHookwright(["serve"], { ...env, ...overrides });
      processes.push(server);
      return { ...server, ...createApi(await server.ready(), API_KEY) };
    },
    async close() {
      await Promise.all(processes.map((server) => server.stop("SIGKILL")));
      await mongo
        .db()
        .dropDatabase()
        .catch(() => {});
      await mongo.close();
      expect(processes.flatMap((server) => server.logs()).filter(({ level }) => level === "error")).toEqual([]);
    },
  };
}

export type Installation = ReturnType<typeof createInstallation>;
export type TestNode = Awaited<ReturnType<Installation["startNode"]>>;
