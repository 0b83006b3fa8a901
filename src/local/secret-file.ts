import { randomBytes } from "node:crypto";
import { open, readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { describeError, StartupError } from "../base/errors.js";

const MIN_LENGTH = 32;

/** A new secret is on the disk before it is returned. The caller must be the file's only writer. */
export async function readOrCreateSecret(path: string): Promise<string> {
  const content = await readFile(path, "utf8")
    .catch((error: NodeJS.ErrnoException) => (error.code === "ENOENT" ? createSecret(path) : Promise.reject(error)))
    .catch((error: unknown) => {
      throw new StartupError(`Cannot use the secret in ${path}: ${describeError(error)}`);
    });
  const secret = content.trim();
  // Replacing it silently would make everything encrypted with it unreadable.
  if (secret.length < MIN_LENGTH) {
    throw new StartupError(
      `The secret in ${path} has fewer than ${MIN_LENGTH} characters. ` +
        "Restore the file from a backup, or delete it to get a new secret.",
    );
  }
  return secret;
}

async function createSecret(path: string): Promise<string> {
  const secret = randomBytes(32).toString("hex");
  const draft = `${path}.draft`;
  await rm(draft, { force: true });
  await writeFile(draft, `${secret}\n`, { flag: "wx", mode: 0o600, flush: true });
  await rename(draft, path);
  const folder = await open(dirname(path));
  await folder.sync().finally(() => folder.close());
  return secret;
}
