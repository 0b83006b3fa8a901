import { type ChildProcess, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { closeSync, mkdirSync, openSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { pino } from "pino";
import type { Defer } from "../../bench/service.js";
import { findEngineBinary } from "../../src/local/binaries.js";
import type { EngineName } from "../../src/local/engine-catalog.js";
import { until } from "../waiting.js";
import { endWithHarness } from "./children.js";

export const HOST = "127.0.0.1";

/** Where a run keeps its files, and how it ends its processes. */
export interface Site {
  folder: string;
  defer: Defer;
}

/** A store's process, which comes back on the same port and folder. */
export interface Engine {
  port: number;
  /** False while it is frozen, too. */
  isRunning(): boolean;
  /** Replaces a frozen process. Resolves once it answers. */
  start(): Promise<void>;
  kill(): Promise<void>;
  /** As when its machine dies: connections stay open, and nothing answers. */
  freeze(): Promise<void>;
}

interface EngineOptions {
  name: EngineName;
  port: number;
  /** Called for each start. The engine runs in `folder`. */
  argsFor(folder: string): string[];
  ping(): Promise<unknown>;
}

const given = new Set<number>();

/** Below the range of outgoing connections, so that none takes it while its engine is down. */
export const freePort = (): Promise<number> =>
  until("a free port", async () => {
    const port = randomInt(20_000, 32_000);
    if (given.has(port)) return undefined;
    given.add(port);
    const server = createServer().listen(port, HOST);
    await once(server, "listening");
    await once(server.close(), "close");
    return port;
  });

export const addressesOf = (engines: Engine[]): string => engines.map(({ port }) => `${HOST}:${port}`).join(",");

export const threeOf = <Item>(start: () => Promise<Item>): Promise<[Item, Item, Item]> =>
  Promise.all([start(), start(), start()]);

export async function startEngine({ name, port, argsFor, ping }: EngineOptions, site: Site): Promise<Engine> {
  const binary = await findEngineBinary(name, pino({ level: "warn" }));
  const folder = join(site.folder, `${name}-${port}`);
  mkdirSync(folder);
  let child: ChildProcess | undefined;
  let isFrozen = false;

  const engine: Engine = {
    port,
    isRunning: () => !isFrozen && child?.exitCode === null && child.signalCode === null,
    async start() {
      await engine.kill();
      isFrozen = false;
      const log = openSync(`${folder}.log`, "a");
      const env = { ...process.env, LC_ALL: "C" };
      child = spawn(binary, argsFor(folder), { cwd: folder, env, stdio: ["ignore", log, log] });
      endWithHarness(child);
      closeSync(log);
      await until(`${name} on port ${port}`, () => !engine.isRunning() || ping());
      if (!engine.isRunning()) throw new Error(`${name} did not start: see ${folder}.log`);
    },
    async freeze() {
      isFrozen = child?.kill("SIGSTOP") ?? false;
    },
    async kill() {
      if (child?.kill("SIGKILL")) await once(child, "exit");
    },
  };
  site.defer(engine.kill);
  await engine.start();
  return engine;
}
