import { lstat, mkdir, mkdtemp, rm, rmdir } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { describeError, StartupError } from "../base/errors.js";

/** A socket's path is limited to about 100 bytes, and has to pass through URLs and mongod's comma-separated list. */
const SHORT_PLAIN_PATH = /^\/[\w./-]{0,60}$/;

/** A path for a socket, in a new private folder whose name nobody could have taken beforehand. */
export async function createSocketPath(name: string): Promise<string> {
  const parents = [tmpdir(), "/tmp", process.env.XDG_RUNTIME_DIR ?? ""].filter((path) => SHORT_PLAIN_PATH.test(path));
  let failure: unknown;
  for (const parent of parents) {
    try {
      return join(await mkdtemp(join(parent, "hookwright-")), `${name}.sock`);
    } catch (error) {
      failure ??= error;
    }
  }
  throw new StartupError(
    `Cannot make a folder for a socket: ${describeError(failure)}. Set TMPDIR to a writable folder with a short path.`,
  );
}

/** Makes the path ready to listen on again, also if a cleaner of temporary files has taken its folder. */
export async function resetSocketPath(socketPath: string): Promise<void> {
  const folder = dirname(socketPath);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  if (!(await isPrivateFolder(folder))) throw new Error(`${folder} is no longer private to this user`);
  await rm(socketPath, { force: true });
}

/** Removes a dead socket and its folder. Anything else, such as a socket that is in use, is left alone. */
export async function removeSocketPath(socketPath: string): Promise<void> {
  const folder = dirname(socketPath);
  if (!(await isPrivateFolder(folder)) || (await acceptsConnections(socketPath))) return;
  if ((await lstat(socketPath).catch(() => undefined))?.isSocket()) await rm(socketPath, { force: true });
  await rmdir(folder).catch(() => undefined);
}

export function acceptsConnections(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect({ path: socketPath }, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", () => resolve(false));
  });
}

async function isPrivateFolder(path: string): Promise<boolean> {
  const stats = await lstat(path).catch(() => undefined);
  return stats?.isDirectory() === true && stats.uid === process.getuid?.() && (stats.mode & 0o077) === 0;
}
