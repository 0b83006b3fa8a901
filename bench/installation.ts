import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { waitAtMost } from "../src/base/timing.js";
import { spawnHookwright } from "../test/support/server-process.js";
import type { Defer } from "./service.js";

/** A node that a load has left stuck is killed after this long. */
const STOP_PATIENCE_MS = 30_000;

export type Role = "all" | "api" | "worker";

export interface RunningNode {
  url: string;
  pid: number;
  /** From spawn to ready. */
  readyMs: number;
  /** The lines of its log so far that contain the text. */
  logLinesWith(text: string): string[];
  hasEnded(): boolean;
  stop(): Promise<unknown>;
}

export type Installation = Awaited<ReturnType<typeof createInstallation>>;

const newKey = (): string => randomBytes(24).toString("hex");

function profileFlags(path: string): string[] {
  const file = `${resolve(path)}.cpuprofile`;
  return ["--cpu-prof", `--cpu-prof-dir=${dirname(file)}`, `--cpu-prof-name=${basename(file)}`];
}

/** A new data folder, and the nodes of the built `serve` on it. They run on this process's Node, with default limits. `checkout` has another build. */
export async function createInstallation(defer: Defer, checkout?: string) {
  const folder = await mkdtemp(join(tmpdir(), "hookwright-bench-"));
  // After an interrupted start the engines end by themselves, and may still be writing.
  defer(() => rm(folder, { recursive: true, force: true, maxRetries: 10, retryDelay: 200 }));
  const [apiKey, adminKey, encryptionKey] = [newKey(), newKey(), newKey()];
  const engine = (name: string): { pid: number; socketPath: string } =>
    JSON.parse(readFileSync(join(folder, `${name}.lock`), "utf8"));
  const mongodbUrl = () => `mongodb://${encodeURIComponent(engine("mongodb").socketPath)}/hookwright`;
  const redisUrl = () => `unix://${engine("redis").socketPath}`;

  async function launch(role: Role, stores: Record<string, string>, profilePath?: string): Promise<RunningNode> {
    const env = {
      HOOKWRIGHT_PORT: "0",
      HOOKWRIGHT_ROLE: role,
      HOOKWRIGHT_API_KEY: apiKey,
      HOOKWRIGHT_ADMIN_KEY: adminKey,
      HOOKWRIGHT_ENCRYPTION_KEY: encryptionKey,
      HOOKWRIGHT_ALLOW_NETWORKS: "127.0.0.0/8",
      ...stores,
    };
    const start = performance.now();
    const { child, output, ready, stop } = spawnHookwright(
      ["serve"],
      env,
      profilePath ? profileFlags(profilePath) : [],
      checkout && resolve(checkout, "bin/hookwright.js"),
    );
    const logLinesWith = (text: string) => output.stdout.split("\n").filter((line) => line.includes(text));
    defer(async () => {
      await waitAtMost(STOP_PATIENCE_MS, stop());
      await stop("SIGKILL");
      const errors = logLinesWith('"level":"error"');
      if (errors.length > 0) console.error(`The server logged ${errors.length} errors. The first: ${errors[0]}`);
    });
    return {
      url: await ready(),
      readyMs: performance.now() - start,
      pid: child.pid as number,
      logLinesWith,
      hasEnded: () => child.exitCode !== null || child.signalCode !== null,
      stop,
    };
  }

  return {
    apiKey,
    adminKey,
    mongodbUrl,
    redisUrl,
    storePids: () => ({ MongoDB: engine("mongodb").pid, Redis: engine("redis").pid }),
    /** The first node, in local mode. The stores run for as long as it does. */
    start: (role: Role, profilePath?: string) => launch(role, { HOOKWRIGHT_DATA_DIR: folder }, profilePath),
    /** A further node, on the first one's stores. */
    join: (role: Role, profilePath?: string) =>
      launch(role, { HOOKWRIGHT_MONGODB_URL: mongodbUrl(), HOOKWRIGHT_REDIS_URL: redisUrl() }, profilePath),
  };
}
