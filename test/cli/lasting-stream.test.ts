import { once } from "node:events";
import { expect, test } from "vitest";
import { lastingStream } from "../../src/cli/client/lasting-stream.js";

test("a stream that falls silent is opened again", async () => {
  const stop = new AbortController();
  let opened = 0;
  async function* open(signal) {
    yield ++opened;
    if (!signal.aborted) await once(signal, "abort");
  }
  const seen = [];
  for await (const item of lastingStream(open, { heartbeatMs: 100, stop: stop.signal, onLive() {} })) {
    if (seen.push(item) === 2) stop.abort();
  }
  expect(seen).toEqual([1, 2]);
});
