import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "../../base/errors.js";
import { note } from "../terminal/output.js";
import { failureOf, isRefusal } from "./failure.js";

const TICK_MS = 500;
/** A longer gap between two looks at the clock means that the machine slept. */
const JUMP_MS = 5000;
const MAX_PAUSE_MS = 5000;

interface StreamOptions {
  /** How often the server sends something, at the least. */
  heartbeatMs: number;
  stop: AbortSignal;
  /** Called each time that the stream is live. */
  onLive(isFirst: boolean): void;
  /** Whether to keep trying a server that has not answered yet. */
  isPatient?: boolean;
}

/** Aborts its signal, with the reason in words, once the connection can no longer be trusted. */
function startWatchdog(heartbeatMs: number, stop: AbortSignal) {
  const doubt = new AbortController();
  const giveUp = (): void => doubt.abort();
  stop.addEventListener("abort", giveUp);
  let heardAt = Date.now();
  let lookedAt = heardAt;
  function look(): void {
    const now = Date.now();
    if (Math.abs(now - lookedAt) > JUMP_MS) doubt.abort("the clock jumped");
    if (now - heardAt > 2.5 * heartbeatMs) doubt.abort("no heartbeat");
    lookedAt = now;
  }
  const timer = setInterval(look, TICK_MS);
  return {
    signal: doubt.signal,
    heard(): void {
      look();
      heardAt = lookedAt;
    },
    stop(): void {
      clearInterval(timer);
      stop.removeEventListener("abort", giveUp);
    },
  };
}

/** The messages of a stream that is opened again whenever it breaks, until `stop` or a refusal. */
export async function* lastingStream<Item>(
  open: (signal: AbortSignal) => AsyncIterable<Item>,
  { heartbeatMs, stop, onLive, isPatient }: StreamOptions,
): AsyncIterable<Item> {
  let wasLive = false;
  for (let failures = 0; !stop.aborted; failures++) {
    const watchdog = startWatchdog(heartbeatMs, stop);
    let isLive = false;
    let reason = "the server ended the stream";
    try {
      for await (const item of open(watchdog.signal)) {
        watchdog.heard();
        // What lay in the socket during a sleep is stale.
        if (watchdog.signal.aborted) break;
        if (!isLive) onLive(!wasLive);
        [isLive, wasLive, failures] = [true, true, 0];
        yield item;
      }
    } catch (error) {
      if (stop.aborted) return;
      if (isRefusal(error) || !(wasLive || isPatient)) throw error;
      reason = describeError(failureOf(error) ?? error);
    } finally {
      watchdog.stop();
    }
    if (stop.aborted) return;
    if (failures === 0) note(`Disconnected: ${watchdog.signal.reason ?? reason}. Reconnecting...`);
    const pauseMs = Math.min(MAX_PAUSE_MS, 250 * 2 ** failures) * (0.5 + Math.random() / 2);
    await sleep(pauseMs, undefined, { signal: stop }).catch(() => {});
  }
}
