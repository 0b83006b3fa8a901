import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Defer } from "../../bench/service.js";
import { passesBoth } from "../../test/deliver/verifiers.js";
import type { Answer, Arrival } from "../history.js";
import type { Random } from "../random.js";
import { HOST } from "../stage/engine.js";
import { serialIn } from "./payload.js";

const FAILING_SHARE = 0.03;
const SLOW_SHARE = 0.02;
/** These events are rejected for good, and so end in the DLQ. */
const REJECTED_EVERY = 499;
const STATUSES: Record<Answer, number> = { accepted: 200, rejected: 400, failed: 500 };

export type FlakyReceiver = Awaited<ReturnType<typeof startFlakyReceiver>>;

/** One server for all targets, which are its paths. It appends what it sees to `arrivals`. */
export async function startFlakyReceiver(arrivals: Arrival[], random: Random, defer: Defer) {
  const secrets = new Map<string, string>();
  let held: (() => void)[] | undefined;

  function answerFor(serial: number): Answer {
    if (held || random.fraction() < FAILING_SHARE) return "failed";
    return serial % REJECTED_EVERY === 0 ? "rejected" : "accepted";
  }

  function reply(arrival: Arrival, response: ServerResponse): void {
    arrival.answeredAt = performance.now();
    if (arrival.answer === "failed" && random.fraction() < 0.2) response.destroy();
    else response.writeHead(STATUSES[arrival.answer]).end();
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
        answer: answerFor(serial),
      };
      arrivals.push(arrival);
      if (held) held.push(() => reply(arrival, response));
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
