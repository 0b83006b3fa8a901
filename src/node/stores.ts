import type { Logger } from "../base/log.js";
import { openDataFolder } from "../local/data-folder.js";
import { startLocalEngines } from "../local/engines.js";
import type { Settings } from "./settings.js";

export interface StoreAccess {
  mongodbUrl: string;
  redisUrl: string;
  encryptionKey: string;
  /** Without one, nobody is the operator. */
  adminKey?: string;
}

export interface ProvidedStores extends StoreAccess {
  /** Stops the engines that were started. */
  close(): Promise<void>;
}

/** Says where the stores are, and starts locally those that the settings do not name. */
export async function provideStores(settings: Settings, log: Logger): Promise<ProvidedStores> {
  const { mongodbUrl, redisUrl, encryptionKey, adminKey } = settings;
  if (mongodbUrl && redisUrl && encryptionKey)
    return { mongodbUrl, redisUrl, encryptionKey, adminKey, close: async () => {} };

  const folder = await openDataFolder(settings.dataDir);
  const key = encryptionKey ?? (await folder.secret("encryption-key"));
  const engines = await startLocalEngines({ folder, mongodb: !mongodbUrl, redis: !redisUrl, log });
  return {
    mongodbUrl: (mongodbUrl ?? engines.mongodbUrl) as string,
    redisUrl: (redisUrl ?? engines.redisUrl) as string,
    encryptionKey: key,
    adminKey: adminKey ?? (mongodbUrl ? undefined : await folder.secret("admin-key")),
    close: () => engines.stop().then(folder.close),
  };
}
