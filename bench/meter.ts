import { setTimeout as delay } from "node:timers/promises";
import { connectGrpc } from "./grpc-publisher.js";
import { createLedger, type Faults, type Ledger } from "./ledger.js";
import type { EventShape, Publisher, Target } from "./publisher.js";
import { startReceiver } from "./receiver.js";
import { connectRest } from "./rest-publisher.js";
import { sum } from "./statistics.js";

export interface Traffic extends EventShape {
  isGrpc?: boolean;
  /** How many endpoints each event must reach; 1 by default. */
  endpoints?: number;
  /** Events per request; 1 by default. */
  batch?: number;
  /** Events per second. By default each connection publishes as soon as it has its last answer. */
  rate?: number;
  /** 64 by default. */
  connections?: number;
  /** If set, a round publishes this many, however long that takes. */
  events?: number;
  /** Lets the events go that were held back until all were published. The round's time starts with this call. */
  release?(): Promise<unknown>;
}

export interface Round {
  events: number;
  /** From the first publish to the last arrival, so a backlog lowers it. */
  deliveriesPerSecond: number;
  latenciesMs: number[];
}

interface MeterOptions {
  signal?: AbortSignal;
  /** How long nothing may arrive before a round gives up on what is missing. */
  patienceMs?: number;
  answerAfterMs?: number;
}

export type Meter = Awaited<ReturnType<typeof startMeter>>;

/** Both ends of one service: it publishes events, and receives them. */
export async function startMeter({ signal, patienceMs = 30_000, answerAfterMs }: MeterOptions = {}) {
  // Ledgers outlive their rounds, so that a late duplicate is still counted.
  const ledgers: Ledger[] = [];
  const receiver = await startReceiver(
    (serial, endpoint) => ledgers.findLast(({ firstSerial }) => firstSerial <= serial)?.arrive(serial, endpoint),
    answerAfterMs,
  );

  async function publishFor(seconds: number, publishers: Publisher[], ledger: Ledger, traffic: Traffic) {
    const { batch = 1, rate, events } = traffic;
    const start = performance.now();
    let claimed = 0;
    async function keepPublishing(publisher: Publisher): Promise<void> {
      while (true) {
        signal?.throwIfAborted();
        const dueAt = rate ? start + (claimed * 1000) / rate : performance.now();
        if (events === undefined ? dueAt - start >= seconds * 1000 : claimed >= events) return;
        const size = events === undefined ? batch : Math.min(batch, events - claimed);
        claimed += size;
        if (rate) await delay(Math.max(0, dueAt - performance.now()));
        const serials: number[] = [];
        while (serials.length < size) serials.push(ledger.send());
        const refusals = await publisher.publish(serials);
        for (const [index, serial] of serials.entries()) ledger.answer(serial, refusals[index]);
      }
    }
    await Promise.all(publishers.map(keepPublishing));
  }

  async function awaitArrivals(ledger: Ledger): Promise<void> {
    const start = performance.now();
    while (ledger.faults.missing > 0 && performance.now() - Math.max(start, ledger.lastArrivalAt()) < patienceMs) {
      await delay(20, undefined, { signal });
    }
  }

  return {
    receiver,
    /** Publishes for `seconds`, then waits for every acknowledged event. */
    async round(target: Target, traffic: Traffic, seconds: number): Promise<Round> {
      const ledger = createLedger(ledgers.at(-1)?.nextSerial() ?? 0, traffic.endpoints ?? 1, traffic.applications);
      ledgers.push(ledger);
      const publishers = Array.from({ length: traffic.connections ?? 64 }, () =>
        (traffic.isGrpc ? connectGrpc : connectRest)(target, traffic),
      );
      try {
        await publishFor(seconds, publishers, ledger, traffic);
      } finally {
        for (const publisher of publishers) publisher.close();
      }
      const startAt = traffic.release ? performance.now() : ledger.firstSentAt();
      await traffic.release?.();
      await awaitArrivals(ledger);
      const { latenciesMs } = ledger;
      const deliveriesPerSecond =
        latenciesMs.length && (latenciesMs.length * 1000) / (ledger.lastArrivalAt() - startAt);
      return { events: ledger.nextSerial() - ledger.firstSerial, deliveriesPerSecond, latenciesMs };
    },
    /** Of all rounds so far. */
    faults(): Faults {
      const all = ledgers.map(({ faults }) => faults);
      return {
        missing: sum(all.map(({ missing }) => missing)),
        duplicates: sum(all.map(({ duplicates }) => duplicates)),
        misrouted: sum(all.map(({ misrouted }) => misrouted)),
        refused: sum(all.map(({ refused }) => refused)),
        firstRefusal: all.find(({ refused }) => refused > 0)?.firstRefusal,
      };
    },
  };
}
