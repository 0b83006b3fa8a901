import type { Arrival } from "../history.js";
import { indexArrivals } from "./findings.js";

/**
 * Replaces each `late` answer by what the service made of it. If a further attempt came next, it had timed out, and
 * the delivery and its order key had to wait for that attempt. Otherwise it counted, and is held to every rule.
 */
export function settleLateAnswers(arrivals: Arrival[]): Arrival[] {
  const timedOut = new Set<Arrival>();
  for (const ofDelivery of indexArrivals(arrivals).all()) {
    for (const [place, arrival] of ofDelivery.entries())
      if ((ofDelivery[place + 1]?.attempt ?? 0) > arrival.attempt) timedOut.add(arrival);
  }
  return arrivals.map((arrival) =>
    arrival.answer === "late" ? { ...arrival, answer: timedOut.has(arrival) ? "unanswered" : "accepted" } : arrival,
  );
}
