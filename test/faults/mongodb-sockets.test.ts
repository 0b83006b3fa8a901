import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { rmSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { startSingleMongo } from "../../chaos/stage/mongodb.js";
import { startProxy } from "../../chaos/stage/proxy.js";
import { createConnection, isStoreError } from "../../src/store/connection.js";
import { newStoreFolder } from "../support/store-folder.js";

async function connectThroughProxy(socketTimeoutMS) {
  const folder = newStoreFolder();
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const { url } = await startSingleMongo({ folder, defer: onTestFinished });
  const proxy = await startProxy(url, onTestFinished);
  const { client, db } = createConnection(proxy.url, socketTimeoutMS);
  onTestFinished(() => client.close());
  await db.command({ ping: 1 });
  return { proxy, ping: (comment = "") => db.command({ ping: 1, comment }) };
}

async function expectStoreError(command) {
  let outcome = "waiting";
  command.then(
    () => (outcome = "answered"),
    (error) => (outcome = isStoreError(error) ? "store error" : error),
  );
  await expect.poll(() => outcome).toBe("store error");
}

test("a command fails if its socket has just been closed and has not said so yet", async () => {
  const sockets = [];
  const keep = ({ socket }) => sockets.push(socket);
  subscribe("net.client.socket", keep);
  onTestFinished(() => void unsubscribe("net.client.socket", keep));
  const { proxy, ping } = await connectThroughProxy(30_000);

  for (const socket of sockets) if (socket.remotePort === Number(new URL(proxy.url).port)) socket.destroy();
  await expectStoreError(ping());
  await expect.poll(ping).toMatchObject({ ok: 1 });
});

test("a command that is larger than the socket's buffers times out if MongoDB reads nothing", async () => {
  const { proxy, ping } = await connectThroughProxy(2000);

  proxy.set("stalled");
  await expectStoreError(ping("x".repeat(15_000_000)));
  proxy.set("open");
  await expect.poll(ping).toMatchObject({ ok: 1 });
});
