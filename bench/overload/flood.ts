// Publishes at a fixed rate whatever the answers, as many independent clients would.
import { setTimeout as delay } from "node:timers/promises";
import { onHttpMessage } from "../http-messages.js";
import { createLedger } from "../ledger.js";
import { EVENT_TYPE, payloadOf } from "../payload.js";
import { openLine } from "../publisher.js";
import { startReceiver } from "../receiver.js";
import type { Defer } from "../service.js";

/** Under a node's limit, so that it is never the connection that is refused. */
const MAX_CONNECTIONS = 9000;
const PATIENCE_MS = 60_000;

/** What happened during one stretch of time. */
export interface Tally {
  offered: number;
  /** How long each answer took. */
  acceptedMs: number[];
  refusedMs: number[];
}

export type Flood = Awaited<ReturnType<typeof startFlood>>;

export async function startFlood(signal: AbortSignal, defer: Defer) {
  const ledger = createLedger(0, 1);
  const receiver = await startReceiver(ledger.arrive);
  const lines: ReturnType<typeof connect>[] = [];
  const free: typeof lines = [];
  defer(() => {
    receiver.close();
    for (const { socket } of lines) socket.destroy();
  });
  /** Anything but a 201, or a 429 or 503 with `Retry-After`. */
  const wrongAnswers: string[] = [];
  let tally: Tally = { offered: 0, acceptedMs: [], refusedMs: [] };
  let underWay = 0;

  function connect(url: string) {
    const line = openLine<string>(Number(new URL(url).port));
    onHttpMessage(line.socket, line.answer);
    return line;
  }

  async function publish({ url, key }: { url: string; key: string }): Promise<void> {
    if (free.length === 0 && underWay >= MAX_CONNECTIONS) return;
    let line = free.pop();
    while (line?.socket.destroyed) line = free.pop();
    if (!line) {
      line = connect(url);
      lines.push(line);
    }
    const [serial, sentAt] = [ledger.send(), performance.now()];
    const body = `{"type":"${EVENT_TYPE}","payload":${payloadOf(serial)}}`;
    tally.offered++;
    underWay++;
    const head = await line
      .ask(`POST /v1/events HTTP/1.1\r\nhost: x\r\nx-api-key: ${key}\r\ncontent-length: ${body.length}\r\n\r\n${body}`)
      .catch(String);
    underWay--;
    free.push(line);
    const isAccepted = head.startsWith("HTTP/1.1 201");
    ledger.answer(serial, isAccepted ? undefined : head);
    (isAccepted ? tally.acceptedMs : tally.refusedMs).push(performance.now() - sentAt);
    if (!isAccepted && !/^HTTP\/1.1 (429|503).*\nretry-after: \d/is.test(head)) wrongAnswers.push(head.slice(0, 60));
  }

  async function tallyOf(work: () => Promise<unknown>): Promise<Tally> {
    tally = { offered: 0, acceptedMs: [], refusedMs: [] };
    await work();
    const done = tally;
    tally = { offered: 0, acceptedMs: [], refusedMs: [] };
    return done;
  }

  return {
    receiverUrl: receiver.urls(1)[0],
    wrongAnswers,
    /** Requests still under way at the end are counted by the next stretch. */
    offer: (node: Parameters<typeof publish>[0], perSecond: number, seconds: number) =>
      tallyOf(async () => {
        const start = performance.now();
        for (let sent = 0; sent < perSecond * seconds; await delay(5, undefined, { signal })) {
          const due = Math.min(seconds, (performance.now() - start) / 1000) * perSecond;
          for (; sent < due; sent++) void publish(node);
        }
      }),
    /** Each client sends its next event when it has its answer, so nothing is refused: this finds the store's rate. */
    saturate: (node: Parameters<typeof publish>[0], clients: number, seconds: number) =>
      tallyOf(() => {
        const end = performance.now() + seconds * 1000;
        async function keepPublishing(): Promise<void> {
          while (performance.now() < end && !signal.aborted) await publish(node);
        }
        return Promise.all(Array.from({ length: clients }, keepPublishing));
      }),
    /** Waits for the answers, and for every acknowledged event to arrive. */
    async settle() {
      const start = performance.now();
      const hasPatience = () => performance.now() - Math.max(start, ledger.lastArrivalAt()) < PATIENCE_MS;
      while ((underWay > 0 || ledger.faults.missing > 0) && hasPatience()) await delay(50, undefined, { signal });
      const { missing, refused, duplicates } = ledger.faults;
      return { acknowledged: ledger.nextSerial() - refused - underWay, lost: missing, duplicates };
    },
  };
}
