// A data set is a database as one release wrote it, with what that release's API said about it.
import { readdirSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { BSON, type Db, type Document } from "mongodb";
import type { Api } from "../support/api.js";
import type { Installation } from "../support/installation.js";
import { type Answer, startReceiver } from "../support/receiver.js";

/** No request goes there: the nodes reach their receiver as a proxy, so the stored URLs name no real port. */
export const ORIGIN = "http://127.0.0.1:9";

export interface Manifest {
  /** The text of each credential that the database holds a hash of. */
  credentials: { key: string; revokedKey: string; personalToken: string; email: string; password: string };
  hookPath: string;
  /** The reply to a GET of each path. */
  replies: Record<string, unknown>;
  /** By the target's path: what still has to arrive there, in order. */
  waiting: Record<string, { secret: string; headers?: object; bodies: string[] }>;
}

const ROOT = new URL("data/", import.meta.url);
const fileOf = (release: string, name: string) => new URL(`${release}/${name}`, ROOT);

export const listDataSets = (): string[] => readdirSync(ROOT);

export async function saveDataSet(release: string, db: Db, manifest: Manifest): Promise<void> {
  const lines: Document[] = [];
  const names = (await db.collections()).map(({ collectionName }) => collectionName);
  for (const collection of names.sort()) {
    lines.push({ collection, indexes: await db.collection(collection).indexes() });
    const documents = db.collection(collection).find({}, { sort: { _id: 1 }, promoteValues: false });
    for await (const document of documents) lines.push({ collection, document });
  }
  const text = lines.map((line) => `${BSON.EJSON.stringify(line, { relaxed: false })}\n`).join("");
  await mkdir(fileOf(release, ""), { recursive: true });
  await writeFile(fileOf(release, "database.jsonl"), text);
  await writeFile(fileOf(release, "manifest.json"), `${JSON.stringify(manifest, null, 1)}\n`);
}

export async function loadDataSet(release: string, db: Db): Promise<Manifest> {
  const lines = (await readFile(fileOf(release, "database.jsonl"), "utf8")).trimEnd().split("\n");
  await Promise.all(
    lines.map((line) => {
      const { collection, indexes, document } = BSON.EJSON.parse(line, { relaxed: false });
      return indexes
        ? db.command({ createIndexes: collection, indexes })
        : db.collection(collection).insertOne(document);
    }),
  );
  return JSON.parse(await readFile(fileOf(release, "manifest.json"), "utf8"));
}

/** Leaves out `body_url`, a link that is signed anew for each reply. */
export async function readReplies(api: Api, paths: string[]): Promise<Manifest["replies"]> {
  const replies: Manifest["replies"] = {};
  for (const path of paths) {
    const { status, text } = await api.request("GET", path);
    if (status !== 200) throw new Error(`GET ${path} answered ${status}: ${text}`);
    replies[path] = JSON.parse(text, (name, value) => (name === "body_url" ? undefined : value));
  }
  return replies;
}

/** A receiver for all of `ORIGIN`, and a way to start nodes that deliver to it. */
export async function startSurroundings(installation: Installation, answer?: Answer) {
  const receiver = await startReceiver(answer);
  receiver.server.on("connect", (_request, socket) => {
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    receiver.server.emit("connection", socket);
  });
  const env = { HOOKWRIGHT_PROXY_URL: receiver.url, HOOKWRIGHT_PUBLIC_URL: "https://hookwright.example" };
  const startNode = (role: "api" | "worker") => installation.startNode({ ...env, HOOKWRIGHT_ROLE: role });
  return { receiver, startNode };
}
