import { setTimeout as sleep } from "node:timers/promises";
import { isAcknowledged, type Publish } from "../history.js";
import { createRandom } from "../random.js";
import { payloadOf } from "./payload.js";
import { EVENT_TYPES, HOOK_TARGET, ROUTES } from "./routes.js";
import type { Outgoing, Send } from "./sender.js";

/** A batch is one event, or this many milliseconds of its publisher's traffic. */
const BATCH_SPANS_MS = [0, 200, 1000];
const KEYS_PER_PUBLISHER = 8;
const RETRY_AFTER_MS = 100;

/** Four publishers of each kind share its part of the traffic. */
const PUBLISHERS_PER_KIND = 4;
const SHARES = {
  /** Repeats a batch until it is acknowledged, and only then sends the next. */
  ordered: 0.15,
  /** Sends once, with no key. */
  unordered: 0.68,
  /** Sends each batch twice at once, and repeats both until they are acknowledged. */
  idempotent: 0.15,
  hook: 0.02,
};
type Kind = keyof typeof SHARES;

interface PublisherParts {
  seed: number;
  /** Asked before each batch. */
  perSecond(): number;
  publishes: Publish[];
  send: Send;
}

export interface Publishers {
  acknowledged(): number;
  /** Waits for the requests under way, and repeats none. */
  stop(): Promise<unknown>;
}

/** Publishes at a steady rate, catching up after an outage, and appends to `publishes`. */
export function startPublishers({ seed, perSecond, publishes, send }: PublisherParts): Publishers {
  const began = performance.now();
  let isStopped = false;

  async function insist(batch: Outgoing[]): Promise<void> {
    while (!(await send(batch)) && !isStopped) await sleep(RETRY_AFTER_MS);
  }

  async function run(kind: Kind, name: string): Promise<void> {
    const random = createRandom(`${seed} ${name}`);
    const msPerEvent = () => (1000 * PUBLISHERS_PER_KIND) / (perSecond() * SHARES[kind]);

    function next(): Outgoing {
      const serial = publishes.length;
      const type = kind === "hook" ? undefined : random.pick(EVENT_TYPES);
      const publish: Publish = {
        serial,
        payload: payloadOf(serial),
        targets: type ? ROUTES[type] : [HOOK_TARGET],
        orderKey: kind === "ordered" ? `${name}-${random.between(1, KEYS_PER_PUBLISHER)}` : undefined,
        idempotencyKey: kind === "ordered" || kind === "idempotent" ? `key-${serial}` : undefined,
        sentAt: performance.now(),
        eventIds: [],
      };
      publishes.push(publish);
      return { publish, type };
    }

    // A fraction, so that the publishers do not keep step.
    for (let dueAt = began + random.fraction() * msPerEvent(); !isStopped; ) {
      const length = kind === "hook" ? 1 : 1 + Math.floor(random.pick(BATCH_SPANS_MS) / msPerEvent());
      const batch = Array.from({ length }, next);
      if (kind === "ordered") await insist(batch);
      else if (kind === "idempotent") await Promise.all([insist(batch), insist(batch)]);
      else if (!(await send(batch))) await sleep(RETRY_AFTER_MS);
      dueAt += batch.length * msPerEvent();
      await sleep(Math.max(0, dueAt - performance.now()));
    }
  }

  const running = Promise.all(
    (Object.keys(SHARES) as Kind[]).flatMap((kind) =>
      Array.from({ length: PUBLISHERS_PER_KIND }, (_, index) => run(kind, `${kind}-${index}`)),
    ),
  );
  return {
    acknowledged: () => publishes.filter(isAcknowledged).length,
    stop() {
      isStopped = true;
      return running;
    },
  };
}
