// One MongoDB and one Redis for the whole run. Each service gets a database, and so Redis keys, of its own.
import { rm } from "node:fs/promises";
import { pino } from "pino";
import { openDataFolder } from "../../src/local/data-folder.js";
import { startLocalEngines } from "../../src/local/engines.js";
import { newStoreFolder } from "./store-folder.js";

/** Local engines on a folder that `close` removes. */
export async function startTemporaryStores() {
  const path = newStoreFolder();
  const folder = await openDataFolder(path);
  const engines = await startLocalEngines({ folder, mongodb: true, redis: true, log: pino({ level: "warn" }) });
  return {
    urls: { mongodbUrl: engines.mongodbUrl, redisUrl: engines.redisUrl },
    async close() {
      await engines.stop();
      await folder.close();
      await rm(path, { recursive: true, force: true });
    },
  };
}

export default async function setup({ provide }) {
  const { urls, close } = await startTemporaryStores();
  provide("stores", urls);
  return close;
}
