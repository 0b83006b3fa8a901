import { mkdir, readFile, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { describeError, StartupError } from "../base/errors.js";
import { type FileLock, lockFile } from "./file-lock.js";
import { readOrCreateSecret } from "./secret-file.js";

export interface DataFolder {
  /** Absolute. */
  path: string;
  /** Reads the named secret from the folder, generating it the first time. */
  secret(name: string): Promise<string>;
  /** Unlocks the folder. Stop the engines first. */
  close(): Promise<void>;
}

/** A server that was killed a moment ago holds its lock until the kernel has torn it down. */
const DYING_HOLDER_MS = 1000;

/** Creates the folder and locks it, for as long as this process lives or until `close`. */
export async function openDataFolder(folderPath: string): Promise<DataFolder> {
  if (process.platform === "win32") {
    throw new StartupError(
      "Local mode needs Linux or macOS. Run it under WSL, or set HOOKWRIGHT_MONGODB_URL and HOOKWRIGHT_REDIS_URL.",
    );
  }
  const path = resolve(folderPath);
  const lock = await createAndLock(path).catch((error: unknown) => {
    if (error instanceof StartupError) throw error;
    throw new StartupError(`Cannot use ${path} as the data folder (HOOKWRIGHT_DATA_DIR): ${describeError(error)}`);
  });
  const secrets = new Map<string, Promise<string>>();
  return {
    path,
    secret(name) {
      const secret = secrets.get(name) ?? readOrCreateSecret(join(path, name));
      secrets.set(name, secret);
      return secret;
    },
    close: async () => lock.release(),
  };
}

async function createAndLock(path: string): Promise<FileLock> {
  const isNew = (await mkdir(path, { recursive: true, mode: 0o700 })) !== undefined;
  // The folder holds keys, and by default lies in whatever repository the server was started from.
  if (isNew) await writeFile(join(path, ".gitignore"), "*\n");

  const lockPath = join(path, "server.lock");
  const lock = await lockFile(lockPath, DYING_HOLDER_MS);
  if (!lock) {
    const holder = (await readFile(lockPath, "utf8")).trim() || "unknown";
    throw new StartupError(
      `The data folder ${path} is already in use by another Hookwright server (process ${holder}). ` +
        "Stop that server, or give this one its own folder with HOOKWRIGHT_DATA_DIR.",
    );
  }
  lock.writeNote(`${process.pid}\n`);
  return lock;
}
