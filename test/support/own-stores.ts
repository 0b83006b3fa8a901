import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { pino } from "pino";
import { createClient } from "redis";
import { expect, inject, onTestFinished } from "vitest";
import { findEngineBinary } from "../../src/local/binaries.js";
import { newStoreFolder } from "./store-folder.js";

const accepts = (path: string) =>
  new Promise((resolve) => {
    const socket = connect(path, () => resolve(Boolean(socket.destroy()))).on("error", () => resolve(false));
  });

/** An engine that the running test may stop, freeze and start again, on one socket and one folder. */
export async function ownEngine(engine: "mongodb" | "redis", argsFor: (folder: string, socket: string) => string[]) {
  const binary = await findEngineBinary(engine, pino({ level: "silent" }));
  const folder = newStoreFolder();
  const socket = join(folder, "engine.sock");
  let child: ReturnType<typeof spawn>;
  let exited: Promise<unknown>;

  const control = {
    socket,
    async start() {
      child = spawn(binary, argsFor(folder, socket), { stdio: "ignore" });
      exited = once(child, "exit");
      await expect.poll(() => accepts(socket), { timeout: 30_000 }).toBe(true);
    },
    async kill() {
      child.kill("SIGKILL");
      await exited;
    },
    freeze: () => child.kill("SIGSTOP"),
    thaw: () => child.kill("SIGCONT"),
  };
  onTestFinished(async () => {
    await control.kill();
    rmSync(folder, { recursive: true, force: true });
  });
  await control.start();
  return control;
}

export async function redisCommand(url: string, ...command: string[]) {
  const client = await createClient({ url }).connect();
  return client.sendCommand(command).finally(() => client.destroy());
}

/** A Redis of the test's own, beside the shared MongoDB. It starts from its last `SAVE`, if any. */
export async function ownRedis() {
  const args = (folder, socket) => ["--port", "0", "--unixsocket", socket, "--dir", folder, "--save", ""];
  const engine = await ownEngine("redis", args);
  const redisUrl = `unix://${engine.socket}`;
  const command = (...words: string[]) => redisCommand(redisUrl, ...words);
  return { ...engine, command, stores: { ...inject("stores"), redisUrl } };
}

/** A MongoDB of the test's own, beside the shared Redis. */
export async function ownMongo() {
  const args = (folder, socket) => [
    "--dbpath",
    folder,
    "--bind_ip",
    socket,
    "--nounixsocket",
    "--wiredTigerCacheSizeGB",
    "0.25",
  ];
  const engine = await ownEngine("mongodb", args);
  return {
    ...engine,
    stores: { ...inject("stores"), mongodbUrl: `mongodb://${encodeURIComponent(engine.socket)}/hookwright` },
  };
}
