import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { type QuietEvent, summarise } from "../bench/isolation/quiet-record.js";
import { missesOf } from "../bench/isolation/report.js";
import { createLedger, isFailure } from "../bench/ledger.js";
import { startMeter } from "../bench/meter.js";

/** By serial number: the endpoints that get the event. Any other event reaches both, once. */
const MISROUTED: Record<number, number[]> = { 1: [], 2: [0, 0], 3: [0, 1, 1, 1] };
/** Delivered all the same, which must not make up for a lost event. */
const REFUSED = 4;

test.each([1, 5])("the benchmark reports lost, repeated and refused events, %i to a request", async (batch) => {
  const meter = await startMeter({ patienceMs: 50 });
  const urls = meter.receiver.urls(2);

  async function relay({ payload }: { payload: { serial: number } }) {
    for (const endpoint of MISROUTED[payload.serial] ?? [0, 1]) {
      await fetch(urls[endpoint] as string, { method: "POST", body: JSON.stringify(payload) });
    }
    return payload.serial === REFUSED ? { error: { code: "unavailable" } } : {};
  }
  const server = createServer(async (request, response) => {
    const body = JSON.parse(await text(request));
    const results = await Promise.all((body.events ?? [body]).map(relay));
    const refused = results.filter(({ error }) => error).length;
    response.writeHead(refused && !body.events ? 503 : 200).end(JSON.stringify({ results, refused }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    meter.receiver.close();
    server.close();
  });

  // A paced round sends rate x seconds events, however long that takes.
  const target = { port: (server.address() as AddressInfo).port, apiKeys: ["unused"] };
  const round = await meter.round(target, { endpoints: 2, batch, rate: 100, connections: 2 }, 0.095);

  expect(round.events).toBe(10);
  expect(round.latenciesMs).toHaveLength(17);
  expect(meter.faults()).toEqual({
    missing: 3,
    duplicates: 3,
    misrouted: 0,
    refused: 1,
    firstRefusal: expect.stringContaining("unavailable"),
  });
  expect(isFailure(meter.faults())).toBe(true);
});

test("an event that reaches another application's endpoint is misrouted, and still missing", () => {
  const ledger = createLedger(0, 1, 3);
  for (const endpoint of [0, 2, 2]) {
    const serial = ledger.send();
    ledger.answer(serial, undefined);
    ledger.arrive(serial, endpoint);
  }

  expect(ledger.faults).toEqual({ missing: 1, duplicates: 0, misrouted: 1, refused: 0 });
});

const ON_TIME: QuietEvent = { sentAt: 0, arrivedAt: [1000] };
const CALM = { name: "load", loadSeconds: 1, hostile: { summary: "" }, lostLeases: 0, peakMb: 600, hasCrashed: false };

test.each<[string[], QuietEvent[], object?]>([
  [[], [ON_TIME]],
  [["refusals"], [ON_TIME, { sentAt: 250, refusal: "503", arrivedAt: [] }]],
  [["duplicates"], [{ sentAt: 0, arrivedAt: [5, 5000] }]],
  [["missing"], [ON_TIME, { sentAt: 250, arrivedAt: [] }]],
  [["delay"], [{ sentAt: 0, arrivedAt: [1001] }, ON_TIME]],
  [["delay"], []],
  [["leases", "memory", "crash"], [ON_TIME], { lostLeases: 1, peakMb: 601, hasCrashed: true }],
  [["its own outcome"], [ON_TIME], { hostile: { summary: "", isWrong: true } }],
])("a hostile load is judged to miss %j", (misses, events, changes = {}) => {
  expect(missesOf({ ...CALM, quiet: summarise(events), ...changes })).toEqual(misses);
});

test("the delay of an event that was published before a worker was ready counts from its readiness", () => {
  const events = [
    { sentAt: 100, arrivedAt: [5200] },
    { sentAt: 6100, arrivedAt: [6400] },
  ];

  expect(summarise(events, 5000)).toMatchObject({ worstDelayMs: 300, worstSentAfterMs: 6000 });
});
