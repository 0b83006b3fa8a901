import { groupBy } from "../../src/base/grouping.js";
import { type Answer, type History, isFinal } from "../history.js";
import type { Violation } from "./findings.js";

const STATUS_AFTER: Partial<Record<Answer, string>> = { accepted: "delivered", rejected: "dead" };

/** The API must tell what the receiver saw, of every event that anyone knows of, acknowledged or not. */
export function* findWrongStatuses({ publishes, arrivals, events, deliveries }: History): Iterable<Violation> {
  const finals = groupBy(arrivals.filter(isFinal), ({ eventId }) => eventId);
  const rows = groupBy(deliveries, ({ eventId }) => eventId);
  const statuses = new Map(events.map(({ id, status }) => [id, status]));
  const ids = [...publishes.flatMap(({ eventIds }) => eventIds), ...finals.keys(), ...rows.keys(), ...statuses.keys()];

  for (const id of new Set(ids)) {
    const answers = finals.get(id) ?? [];
    const outcome = answers.some(({ answer }) => answer === "rejected") ? "failed" : "delivered";
    const seen = new Set(answers.map(({ target, answer }) => `${target} ${STATUS_AFTER[answer]}`));
    const expected = answers.length > 0 ? `${outcome} (${[...seen].sort()})` : "nothing";
    const told = `${statuses.get(id) ?? "missing"} (${(rows.get(id) ?? []).map(({ target, status }) => `${target} ${status}`).sort()})`;
    if (told !== expected) yield { kind: "wrong status", detail: `${id} is ${told}, but the receiver saw ${expected}` };
  }
}
