import { spawn } from "node:child_process";
import { once } from "node:events";
import { dirname } from "node:path";
import type { Duplex } from "node:stream";

export interface GuardedProcess {
  pid: number;
  /** Resolves with how it ended, such as "exit code 1" or "signal SIGKILL". */
  ended: Promise<string>;
  isRunning(): boolean;
  stop(): Promise<void>;
}

interface GuardedProcessOptions {
  binary: string;
  args: string[];
  socketPath: string;
  logFd: number;
  /** Stays open in the engine, so that the lock on it lasts exactly as long as the engine does. */
  lockFd: number;
}

/** How long an engine has between SIGTERM and SIGKILL. MongoDB's journal makes the latter safe. */
export const STOP_GRACE_SECONDS = 10;

/**
 * The shell forks a guardian and then becomes the engine, so `$$` is the engine and `0` is the group of the two.
 * The guardian reads descriptor 3, a pipe from the server: a line dismisses it, and the pipe's end means that the
 * server is gone.
 */
const GUARDIAN_SCRIPT = `
socket=$1; shift
(
  trap '' TERM
  read -r _ <&3 && exit
  kill -s TERM 0
  PATH=/usr/bin:/bin:$PATH
  rm -f "$socket"; rmdir "\${socket%/*}"
  waited=0
  while kill -0 $$ && [ $waited -lt ${STOP_GRACE_SECONDS} ]; do sleep 1; waited=$((waited + 1)); done
  kill -s KILL 0
) >/dev/null 2>&1 4>&- &
exec "$@" 3>&-
`;

/** Starts an engine that cannot outlive this process, and that a Ctrl-C in the terminal does not reach. */
export async function spawnGuarded(options: GuardedProcessOptions): Promise<GuardedProcess> {
  const { binary, args, socketPath, logFd, lockFd } = options;
  const child = spawn("/bin/sh", ["-c", GUARDIAN_SCRIPT, "hookwright-guardian", socketPath, binary, ...args], {
    cwd: dirname(socketPath),
    detached: true,
    env: engineEnvironment(),
    stdio: ["ignore", logFd, logFd, "pipe", lockFd],
  });
  await once(child, "spawn");

  const lifeline = child.stdio[3] as Duplex;
  // A guardian that was killed needs no dismissal.
  lifeline.on("error", () => undefined);
  const ended = new Promise<string>((resolve) => {
    child.once("exit", (code, signal) => {
      lifeline.end("\n");
      resolve(signal ? `signal ${signal}` : `exit code ${code}`);
    });
  });
  return {
    pid: child.pid as number,
    ended,
    isRunning: () => child.exitCode === null && child.signalCode === null,
    async stop() {
      child.kill("SIGTERM");
      const timer = setTimeout(() => child.kill("SIGKILL"), STOP_GRACE_SECONDS * 1000);
      await ended;
      clearTimeout(timer);
    },
  };
}

/** Without the server's keys, and with a locale that exists: both engines refuse to start under one that does not. */
function engineEnvironment(): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("HOOKWRIGHT_"));
  return { ...Object.fromEntries(inherited), LC_ALL: "C" };
}
