import { setTimeout as delay } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { LIMITS, MIB } from "../../src/base/limits.js";
import {
  type Address,
  cancel,
  END_HEADERS,
  END_STREAM,
  frame,
  headerBlock,
  onStreams,
  openRaw,
  openRawHttp2,
  requestHead,
} from "../../test/support/raw-sockets.js";
import { peakResidentMib } from "../process-usage.js";
import { type Defer, type Report, withDefer } from "../service.js";
import { figure, formatBlocks } from "../table.js";
import { type BenchNode, newFolder, startNode } from "./stage.js";

const SECONDS = 4;
const WHOLE = END_HEADERS | END_STREAM;

interface Crowd {
  label: string;
  clients: number;
  open(address: Address): ReturnType<typeof openRaw>;
  /** What each client sends. */
  bytesFor(node: BenchNode): Buffer;
}

const post = ({ key }: BenchNode, headers: Record<string, string | number>, body: Buffer): Buffer =>
  Buffer.concat([Buffer.from(requestHead("POST /v1/events", { "x-api-key": key, ...headers })), body]);

function postGzipped(node: BenchNode, body: Buffer): Buffer {
  const packed = gzipSync(body);
  return post(node, { "content-encoding": "gzip", "content-length": packed.length }, packed);
}

const CROWDS: Crowd[] = [
  {
    label: "16 MiB bodies that never end",
    clients: 100,
    open: openRaw,
    bytesFor: (node) => post(node, { "content-length": LIMITS.requestBytes }, Buffer.alloc(LIMITS.requestBytes - 1)),
  },
  {
    label: "256 streams each, never read",
    clients: 100,
    open: (address) => openRawHttp2(address, { isDeaf: true }),
    bytesFor: () => onStreams(256, (stream) => [frame("headers", WHOLE, stream, headerBlock("GET", "/openapi.json"))]),
  },
  {
    label: "2,000 streams each, reset at once",
    clients: 50,
    open: openRawHttp2,
    bytesFor({ key }) {
      const block = headerBlock("GET", "/v1/events", { "x-api-key": key });
      return onStreams(2000, (stream) => [frame("headers", WHOLE, stream, block), cancel(stream)]);
    },
  },
  {
    label: "gzip of 256 MiB",
    clients: 100,
    open: openRaw,
    bytesFor: (node) => postGzipped(node, Buffer.alloc(256 * MIB)),
  },
  {
    label: "gzip of five million JSON objects",
    clients: 2,
    open: openRaw,
    bytesFor: (node) => postGzipped(node, Buffer.from(`{"payload":[${"{},".repeat(5_000_000)}{}]}`)),
  },
  {
    label: "gzip of eight million JSON numbers",
    clients: 2,
    open: openRaw,
    bytesFor: (node) => postGzipped(node, Buffer.from(`{"payload":[${"1,".repeat(8_000_000)}{}]}`)),
  },
  {
    label: "gzip of a JSON object with a million names",
    clients: 2,
    open: openRaw,
    bytesFor(node) {
      const members = Array.from({ length: 999_000 }, (_, index) => `"k${index}":{}`);
      return postGzipped(node, Buffer.from(`{"payload":{${members}}}`));
    },
  },
];

/** Each crowd meets a new node, which must serve a publish once the crowd has left. */
export async function sendBadClients(signal: AbortSignal, defer: Defer): Promise<Report> {
  const folder = await newFolder(defer);
  const lines: string[][] = [];
  for (const { label, clients, open, bytesFor } of CROWDS) {
    await withDefer(async (deferOwn) => {
      const node = await startNode({ HOOKWRIGHT_DATA_DIR: folder }, deferOwn);
      const [bytes, before] = [bytesFor(node), node.residentMib()];
      const crowd = await Promise.all(Array.from({ length: clients }, () => open(node)));
      for (const { socket } of crowd) socket.write(bytes);
      await delay(SECONDS * 1000, undefined, { signal }).finally(() => crowd.map(({ socket }) => socket.destroy()));
      for (let tries = 1; (await node.request("POST", "/v1/events", { payload: 1 })).status !== 201; tries++) {
        if (tries === 30) throw new Error(`the node does not serve after: ${label}`);
        await delay(1000, undefined, { signal });
      }
      lines.push([`  ${label}`, `${clients}`, figure(before), figure(peakResidentMib(node.pids).Node ?? Number.NaN)]);
    });
  }
  const table = formatBlocks(["", "connections", "RSS before, MiB", "at most"], [{ title: "Bad clients", lines }]);
  return { table, remarks: [], hasFailed: false };
}
