import { once } from "node:events";
import { PassThrough } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setImmediate as turn } from "node:timers/promises";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { protocolOf, sniff } from "../../src/api/transport/protocol-sniffer.js";
import { damaged, fuzzRuns } from "../support/fuzzing.js";

fc.configureGlobal(fuzzRuns(100));

const PREFACE = Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");

test("a part of the preface decides nothing, and the first byte that differs means HTTP/1", () => {
  for (const at of PREFACE.keys()) {
    expect(protocolOf(PREFACE.subarray(0, at))).toBeUndefined();
    expect(protocolOf(Buffer.from([...PREFACE.subarray(0, at), PREFACE[at] + 1]))).toBe("http1");
  }
  expect(protocolOf(PREFACE)).toBe("http2");
});

test("damaged first bytes are judged as by comparing text", () => {
  const preface = PREFACE.toString();
  fc.assert(
    fc.property(damaged(fc.constant(preface), "PRISM*\r\n 12"), fc.nat(30), (whole, length) => {
      const text = whole.slice(0, length);
      const expected = text.startsWith(preface) ? "http2" : preface.startsWith(text) ? undefined : "http1";
      expect(protocolOf(Buffer.from(text))).toBe(expected);
    }),
  );
});

test.each([
  ["http2", PREFACE],
  ["http1", Buffer.from("POST / HTTP/1.1\r\n")],
  ["http1", Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\r")],
])("%s is recognised however its bytes are split, and none is lost (%#)", async (expected, start) => {
  await fc.assert(
    fc.asyncProperty(fc.uint8Array(), fc.uniqueArray(fc.integer({ min: 1, max: 30 })), async (rest, cuts) => {
      const bytes = Buffer.concat([start, rest]);
      const socket = new PassThrough();
      const protocols = [];
      sniff(socket, (protocol) => protocols.push(protocol));
      const starts = [0, ...cuts.toSorted((a, b) => a - b)];
      for (const [index, from] of starts.entries()) {
        socket.write(bytes.subarray(from, starts[index + 1]));
        await turn();
      }
      expect(protocols).toEqual([expected]);
      expect(await buffer(socket.end())).toEqual(bytes);
    }),
  );
});

test("a client that ends undecided is dropped", async () => {
  const socket = new PassThrough({ autoDestroy: false });
  const onProtocol = vi.fn();
  sniff(socket, onProtocol);
  await once(socket.end("PRI"), "close");
  expect(onProtocol).not.toHaveBeenCalled();
});
