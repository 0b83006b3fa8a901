import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Defer } from "../../bench/service.js";
import { passesBoth } from "../../test/deliver/verifiers.js";
import { type Answer, type Arrival, TIMEOUT_MS } from "../history.js";
import type { Random } from "../random.js";
import { HOST } from "../stage/engine.js";
import { serialIn } from "./payload.js";

const FAILING_SHARE = 0.03;
const SLOW_SHARE = 0.02;
/** These events are rejected for good, and so end in the DLQ. */
const REJECTED_EVERY = 499;
export const TIMING_OUT_TARGET = "/3";
/** By count and not by chance, so that every seed has timeouts. */
const TIMING_OUT_EVERY = 40;
/** A late answer comes at most this long after the timeout, so that some race the worker's deadline. */
const LATE_BY_MS = 20;

export type FlakyReceiver = Awaited<ReturnType<typeof startFlakyReceiver>>;

/** One server for all targets, which are its paths. It appends what it sees to `arrivals`. */
export async function startFlakyReceiver(arrivals: Arrival[], random: Random, defer: Defer) {
  const secrets = new Map<string, string>();
  let held: (() => void)[] | undefined;
  let couldTimeOut = 0;

  function answerFor(serial: number, target: string): Answer {
    if (held || random.fraction() < FAILING_SHARE) return "failed";
    if (serial % REJECTED_EVERY === 0) return "rejected";
    return target === TIMING_OUT_TARGET && couldTimeOut++ % TIMING_OUT_EVERY === 0 ? "unanswered" : "accepted";
  }

  function reply(arrival: Arrival, response: ServerResponse): void {
    arrival.answeredAt = performance.now();
    if (arrival.answer !== "failed") response.writeHead(arrival.answer === "rejected" ? 400 : 200).end();
    else if (random.fraction() < 0.2) response.destroy();
    else response.writeHead(500).end();
  }

  /** Answers after the timeout, or never. */
  function outwait(arrival: Arrival, response: ServerResponse): void {
    function answerLate(): void {
      arrival.answer = "late";
      reply(arrival, response);
    }
    const timer =
      random.fraction() < 0.5 ? setTimeout(answerLate, TIMEOUT_MS + random.between(0, LATE_BY_MS)) : undefined;
    response.on("close", () => {
      clearTimeout(timer);
      arrival.answeredAt = Math.min(arrival.answeredAt, performance.now());
    });
  }

  const server = createServer({ keepAliveTimeout: 120_000 }, (request, response) => {
    const chunks: Buffer[] = [];
    request.on("data", (chunk) => chunks.push(chunk));
    request.on("end", () => {
      const { url: target = "", headers } = request;
      const bytes = Buffer.concat(chunks);
      const body = bytes.toString();
      const serial = serialIn(body);
      const arrival: Arrival = {
        target,
        eventId: String(headers["webhook-id"]),
        attempt: Number(headers["hookwright-attempt"]),
        serial,
        body,
        isSigned: passesBoth({ body: bytes, headers }, secrets.get(target) ?? ""),
        at: performance.now(),
        answeredAt: Number.POSITIVE_INFINITY,
        answer: answerFor(serial, target),
      };
      arrivals.push(arrival);
      if (held) held.push(() => reply(arrival, response));
      else if (arrival.answer === "unanswered") outwait(arrival, response);
      else if (random.fraction() < SLOW_SHARE) setTimeout(reply, random.between(50, 500), arrival, response);
      else reply(arrival, response);
    });
  }).listen({ host: HOST, port: 0, backlog: 4096 });
  await once(server, "listening");
  defer(() => server.close().closeAllConnections());

  return {
    origin: `http://${HOST}:${(server.address() as AddressInfo).port}`,
    /** By target. */
    secrets,
    /** Holds all that arrives for `ms`, and fails it just after this has resolved. */
    async holdFailures(ms: number): Promise<void> {
      const replies: (() => void)[] = [];
      held = replies;
      await sleep(ms);
      held = undefined;
      for (const send of replies) setTimeout(send, 50);
    },
  };
}
