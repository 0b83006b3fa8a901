import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import type { Defer, Service } from "./service.js";

const SCRIPT = fileURLToPath(new URL("relay.mjs", import.meta.url));

export async function startRelay(urls: string[], defer: Defer): Promise<Service> {
  async function launch() {
    const start = performance.now();
    const child = spawn(process.execPath, [SCRIPT, ...urls], { stdio: ["ignore", "pipe", "inherit"] });
    const ended = once(child, "close");
    async function stop(): Promise<void> {
      child.kill();
      await ended;
    }
    defer(stop);
    const port = await Promise.race([once(child.stdout, "data").then(([line]) => Number(line)), ended.then(() => 0)]);
    if (!port) throw new Error("the relay did not start");
    return { port, pid: child.pid, readyMs: performance.now() - start, stop };
  }

  let running = await launch();
  return {
    target: () => ({ port: running.port, apiKeys: ["unused"] }),
    pids: () => ({ Node: running.pid }),
    async restart() {
      await running.stop();
      running = await launch();
      return running.readyMs;
    },
  };
}
