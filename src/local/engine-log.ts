import { closeSync, fstatSync, openSync } from "node:fs";
import { copyFile, readFile, stat, truncate } from "node:fs/promises";
import { describeError } from "../base/errors.js";
import type { Logger } from "../base/log.js";

/** An engine writes straight to this file: through a pipe, it would lose its reader when the server is killed. */
export interface EngineLog {
  path: string;
  fd: number;
  /** Makes `excerpt` ignore what has been written so far. */
  markStart(): void;
  /** The few lines that best tell why the engine ended. */
  excerpt(): Promise<string>;
  close(): void;
}

const MAX_BYTES = 8 * 1024 * 1024;
const CHECK_EVERY_MS = 5000;
const EXCERPT_LINES = 8;
const EXCERPT_LINE_LENGTH = 600;
/** A line of mongod's with the severity "error" or "fatal". */
const SEVERE = /"s":"[EF]"/;

/** A log that has outgrown its bound moves to `<path>.1`, replacing the one before. */
export async function openEngineLog(path: string, log: Logger): Promise<EngineLog> {
  let start = 0;

  // The engine keeps its descriptor, so the file is copied and emptied rather than renamed.
  async function rotateIfFull(): Promise<void> {
    try {
      if ((await stat(path)).size <= MAX_BYTES) return;
      await copyFile(path, `${path}.1`).finally(() => truncate(path));
      start = 0;
    } catch (error) {
      log.debug({ path, reason: describeError(error) }, "cannot rotate an engine's log");
    }
  }

  const fd = openSync(path, "a", 0o600);
  await rotateIfFull();
  const timer = setInterval(rotateIfFull, CHECK_EVERY_MS).unref();
  return {
    path,
    fd,
    markStart() {
      start = fstatSync(fd).size;
    },
    async excerpt() {
      const content = await readFile(path).catch(() => Buffer.alloc(0));
      const lines = content.subarray(start).toString().split("\n").filter(Boolean);
      // mongod follows the cause with a backtrace or with dozens of lines about shutting down.
      const severe = lines.filter((line) => SEVERE.test(line) && !/"msg":"(BACKTRACE|Frame)"/.test(line));
      const chosen = (severe.length > 0 ? severe : lines).slice(-EXCERPT_LINES);
      return chosen.map((line) => line.slice(0, EXCERPT_LINE_LENGTH)).join("\n");
    },
    close() {
      clearInterval(timer);
      closeSync(fd);
    },
  };
}
