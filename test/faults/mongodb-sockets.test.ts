import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { expect, inject, onTestFinished, test } from "vitest";
import { createConnection, isStoreError } from "../../src/store/connection.js";
import { ownMongo } from "../support/own-stores.js";

async function connectedPing({ mongodbUrl }, socketTimeoutMS) {
  const { client, db } = createConnection(mongodbUrl, socketTimeoutMS);
  onTestFinished(() => client.close());
  const ping = (comment = "") => db.command({ ping: 1, comment });
  await ping();
  return ping;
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
  const ping = await connectedPing(inject("stores"), 30_000);

  for (const socket of sockets) socket.destroy();
  await expectStoreError(ping());
  await expect.poll(ping).toMatchObject({ ok: 1 });
});

test("a command that is larger than the socket's buffers times out if MongoDB reads nothing", async () => {
  const mongo = await ownMongo();
  const ping = await connectedPing(mongo.stores, 2000);

  mongo.freeze();
  await expectStoreError(ping("x".repeat(15_000_000)));
  mongo.thaw();
  await expect.poll(ping).toMatchObject({ ok: 1 });
});
