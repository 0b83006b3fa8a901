import { existsSync } from "node:fs";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { lockFile } from "./file-lock.js";

/** A build of an engine, with its own folder in the per-user cache. */
export interface Build {
  origin: string;
  folder: string;
  binary: string;
  /** Creates `folder`, with `binary` in it. */
  install(): Promise<void>;
}

const OTHER_FETCH_MS = 30 * 60_000;

export function cacheFolderOf(name: string): string {
  return join(cacheRoot(), `${name.replace(/=+/, "-")}-${process.platform}-${process.arch}`);
}

function cacheRoot(): string {
  const { HOOKWRIGHT_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  if (HOOKWRIGHT_CACHE_DIR) return resolve(HOOKWRIGHT_CACHE_DIR);
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return join(XDG_CACHE_HOME, "hookwright");
  return join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache", "hookwright");
}

/** A conda prefix cannot be renamed into place, so a file that is written last tells that a folder is whole. */
const markOf = ({ folder }: Build): string => join(folder, ".complete");

export const isCached = (build: Build): boolean => existsSync(markOf(build));

/** Keeps the build only if `verify` accepts it. Of several processes one installs, and the others wait for it. */
export async function addToCache(title: string, build: Build, verify: () => Promise<unknown>): Promise<void> {
  const lockPath = `${build.folder}.lock`;
  await mkdir(dirname(lockPath), { recursive: true, mode: 0o700 });
  let lock = await lockFile(lockPath, 0);
  if (!lock) {
    process.stderr.write(`Waiting for another process that is fetching ${title}...\n`);
    lock = await lockFile(lockPath, OTHER_FETCH_MS);
  }
  if (!lock) throw new Error(`another process does not let go of ${lockPath}`);

  const clear = () => rm(build.folder, { recursive: true, force: true });
  try {
    if (isCached(build)) return;
    await clear();
    await build.install();
    await verify();
    await writeFile(markOf(build), "");
  } catch (error) {
    await clear();
    throw error;
  } finally {
    lock.release();
  }
}

export function announceFetch(title: string, { origin, folder }: Build): void {
  process.stderr.write(`Fetching ${title} once, from ${origin}, into ${folder}...\n`);
}
