import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { extname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Logger } from "../base/log.js";
import { type Batch, NO_TASK, type Reply, type Stop, TURN_MS } from "./protocol.js";
import type { SandboxLimits } from "./sandbox-limits.js";

export interface SandboxProcess {
  /** Rejects if the process could not start. */
  ready: Promise<void>;
  readonly ended: boolean;
  /** One batch at a time, after `ready`. If the process dies, the reply names the task that it was running. */
  run(batch: Batch): Promise<Reply>;
  end(): void;
}

const KEPT_STDERR_LENGTH = 2000;

/** Signals that come from outside. Running out of heap aborts. */
const OUTSIDE_SIGNALS = new Set(["SIGKILL", "SIGTERM", "SIGINT", "SIGHUP"]);

function nodeArguments(heapMib: number): string[] {
  const extension = extname(fileURLToPath(import.meta.url));
  const loader = () => pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href;
  return [
    `--max-old-space-size=${heapMib}`,
    // Makes `__proto__` an ordinary key, for the libraries too.
    "--disable-proto=delete",
    ...(extension === ".ts" ? ["--import", loader()] : []),
    fileURLToPath(new URL(`child/main${extension}`, import.meta.url)),
  ];
}

/** The process ends by itself when its channel closes, as it does when the server dies. */
export function startSandboxProcess(cacheBytes: number, limits: SandboxLimits, log: Logger): SandboxProcess {
  const child = spawn(process.execPath, [...nodeArguments(limits.heapMib), String(cacheBytes)], {
    env: {},
    stdio: ["ignore", "pipe", "pipe", "ipc"],
    serialization: "advanced",
    // Out of reach of Ctrl-C, since the server still evaluates while it drains.
    detached: true,
    windowsHide: true,
  });
  let ended = false;
  let hung = false;
  let runningTask = NO_TASK;
  let stderr = "";
  let watchdog: NodeJS.Timeout | undefined;
  let onReply: ((reply: Reply) => void) | undefined;

  function end(): void {
    ended = true;
    child.kill("SIGKILL");
  }

  function killUnlessHeardWithin(ms: number): void {
    const timer = setTimeout(() => {
      // The server may be the one that stalled: a reply that is already in the pipe is read first.
      setImmediate(() => {
        if (watchdog !== timer) return;
        hung = true;
        end();
      });
    }, ms);
    watchdog = timer;
  }

  function heard(reply: Reply): void {
    clearTimeout(watchdog);
    watchdog = undefined;
    onReply?.(reply);
    onReply = undefined;
  }

  function replyOfTheDead(signal: string | null): Reply {
    if (runningTask === NO_TASK) return { answers: [], stopped: { task: 0, why: "interrupted" } };
    const unprompted: Stop = signal && OUTSIDE_SIGNALS.has(signal) ? "interrupted" : "crashed";
    return { answers: [], stopped: { task: runningTask, why: hung ? "ran-too-long" : unprompted } };
  }

  const ready = new Promise<void>((resolve, reject) => {
    child.once("message", () => {
      log.debug({ childPid: child.pid }, "an expression sandbox started");
      resolve();
    });
    child.on("error", (error) => {
      end();
      reject(error);
    });
    child.once("close", (code, signal) => {
      ended = true;
      log.debug({ childPid: child.pid, code, signal, stderr }, "an expression sandbox ended");
      reject(new Error(hung ? "it did not start in time" : `it ended with ${signal ?? code}: ${stderr}`));
      heard(replyOfTheDead(signal));
    });
  });
  child.on("message", heard);
  child.stdout?.on("data", (marks: Buffer) => {
    runningTask = marks.at(-1) ?? runningTask;
  });
  child.stderr?.on("data", (text: Buffer) => {
    if (stderr.length < KEPT_STDERR_LENGTH) stderr = `${stderr}${text}`.slice(0, KEPT_STDERR_LENGTH);
  });
  killUnlessHeardWithin(limits.startMs);

  return {
    ready,
    get ended() {
      return ended;
    },
    run: (batch) =>
      new Promise((resolve) => {
        if (ended) return resolve({ answers: [], stopped: { task: 0, why: "interrupted" } });
        child.send(batch);
        onReply = resolve;
        const { prepareMs, runMs } = batch.budget;
        killUnlessHeardWithin((prepareMs + runMs) * batch.patience + 2 * TURN_MS + limits.killGraceMs);
      }),
    end,
  };
}
