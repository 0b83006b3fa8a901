import { check } from "../../chaos/check/check.js";
import type { Arrival, Fault, Harm, History } from "../../chaos/history.js";

const TARGET = "/0";
/** When event 0 arrives. Each later one is sent, and arrives, a minute after the one before. */
export const FIRST_AT = 60_000;

export const arrivalOf = (serial: number, changes: Partial<Arrival> = {}): Arrival => {
  const at = changes.at ?? FIRST_AT * (serial + 1);
  const request = { target: TARGET, eventId: `evt_${serial}`, attempt: 1, serial, body: `{"serial":${serial}}` };
  return { ...request, isSigned: true, at, answeredAt: at + 10, answer: "accepted", ...changes };
};

export const faultOf = (harm: Harm, from: number, until = from): Fault => ({ name: harm, harm, from, until });

/** Three events of one order key, each delivered once. */
function faultlessHistory(): History {
  const arrivals = [0, 1, 2].map((serial) => arrivalOf(serial));
  return {
    publishes: arrivals.map(({ serial, body, eventId, at }) => ({
      ...{ serial, payload: body, targets: [TARGET], orderKey: "k", idempotencyKey: `key-${serial}` },
      ...{ sentAt: at - 50, eventIds: [eventId] },
    })),
    arrivals,
    refusals: [],
    faults: [],
    misconduct: [],
    events: arrivals.map(({ serial, eventId }) => ({
      id: eventId,
      status: "delivered",
      idempotencyKey: `key-${serial}`,
    })),
    deliveries: arrivals.map(({ eventId }) => ({ eventId, target: TARGET, status: "delivered" })),
    redisKeys: [],
  };
}

export type Change = (history: History) => unknown;

export function verdictAfter(change: Change) {
  const history = faultlessHistory();
  change(history);
  history.arrivals.sort((a, b) => a.at - b.at);
  return check(history);
}

export const kindsAfter = (change: Change) => [...new Set(verdictAfter(change).violations.map(({ kind }) => kind))];
