import { existsSync, mkdtempSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MIB } from "../../src/base/limits.js";

const MEMORY = "/dev/shm";

function hasRoom(path: string): boolean {
  const { bavail, bsize } = statfsSync(path);
  return bavail * bsize > 8192 * MIB;
}

/** A new folder for a store. In memory if there is plenty, since each test's database makes a hundred files. */
export const newStoreFolder = (): string =>
  mkdtempSync(join(existsSync(MEMORY) && hasRoom(MEMORY) ? MEMORY : tmpdir(), "hookwright-test-"));
