import fc from "fast-check";
import { expect, test } from "vitest";
import { progressOf } from "../../../src/model/event-progress.js";
import { forAll } from "./property.js";

const row = (status, attempts = 0, reason?) => ({ status, attempts, version: attempts, reason });
const ROWS = {
  queued: row("queued"),
  requeued: row("queued", 2),
  delivering: row("delivering"),
  retrying: row("retrying", 1),
  delivered: row("delivered", 1),
  canceled: row("canceled"),
  dead: row("dead", 3, "max_retries_exceeded"),
  rejected: row("failed", 1, "rejected"),
  orphaned: row("dead", 0, "endpoint_not_found"),
  archivedOrphan: row("failed", 0, "endpoint_not_found"),
};

test.for([
  [[], "skipped"],
  [["queued", "canceled"], "queued"],
  [["queued", "delivering"], "delivering"],
  [["queued", "delivered"], "delivering"],
  [["requeued"], "delivering"],
  [["retrying", "dead"], "delivering"],
  [["delivered", "canceled", "orphaned"], "delivered"],
  [["delivered", "dead"], "failed"],
  [["canceled", "rejected"], "failed"],
  [["canceled", "orphaned", "archivedOrphan"], "discarded"],
])("%j is %s, in either order", ([names, status]) => {
  const rows = names.map((name) => ROWS[name]);
  expect([progressOf(rows).status, progressOf(rows.toReversed()).status]).toEqual([status, status]);
});

test("attempts are summed, and a row that is not written yet counts as queued", () => {
  expect(progressOf([], 1).status).toBe("queued");
  expect(progressOf([ROWS.delivered, ROWS.dead], 3)).toMatchObject({ status: "delivering", attempts: 4 });
});

test("every change to a row, and every new row, raises the revision", () => {
  const anyRow = fc.constantFrom(...Object.values(ROWS));
  forAll(anyRow, anyRow, fc.array(anyRow), (first, { status }, rest) => {
    const revisionWith = (...rows) => progressOf([...rows, ...rest]).revision;
    const changes = [
      { ...first, status, version: first.version + 1 },
      { ...first, attempts: first.attempts + 1 },
      ...(first.status === "delivering" ? [] : [{ ...first, status: "delivering" }]),
    ];
    for (const changed of changes) expect(revisionWith(changed)).toBeGreaterThan(revisionWith(first));
    expect(revisionWith(first)).toBeGreaterThan(revisionWith());
  });
});
