import { expect, test } from "vitest";
import { deliveryIdOf, newId, timeOfId } from "../../../src/base/ids.js";
import { Unsettled } from "../../../src/delivery/outcomes/unsettled.js";

/** The first outcomes of an event's rows. */
function outcomesOf(...statuses) {
  const event = newId("evt");
  return statuses.map((status, index) => ({
    ...{ _id: deliveryIdOf(event, index), event, lane: `p/ep_${index}` },
    ...{ status, version: 1, attempts: 1, fanOut: statuses.length },
  }));
}

function afterCertain(...rows) {
  const changes = new Unsettled();
  for (const row of rows) changes.addCertain(row);
  return changes;
}

test("events whose rows have all had their first outcome share a write, and need no read", () => {
  const [first, second, failed] = [
    outcomesOf("delivered", "delivered"),
    outcomesOf("delivered", "delivered"),
    outcomesOf("dead"),
  ];
  const changes = afterCertain(first[0], second[0], ...failed, second[1], first[1]);
  expect(changes.known.all.map(({ ids, progress }) => [progress.status, ids])).toEqual([
    ["failed", [failed[0].event]],
    ["delivered", [second[0].event, first[0].event]],
  ]);
  expect(changes.unknown.size).toBe(0);
});

test.for([
  ["one of its rows is missing", outcomesOf("delivered", "delivered").slice(1)],
  ["one of several is unfinished, and so may have been canceled", outcomesOf("delivered", "retrying")],
  ["an outcome is not the first", outcomesOf("delivered", "delivered").map((row) => ({ ...row, version: 2 }))],
])("an event's rows are read back if %s", ([, rows]) => {
  const changes = afterCertain(...rows);
  expect(changes.known.all).toEqual([]);
  expect([...changes.unknown]).toEqual([[rows[0].event, 2]]);
});

test("a later outcome, or a doubtful one, has the rows read back even after the first were whole", () => {
  const [[retried], [doubted]] = [outcomesOf("retrying"), outcomesOf("delivered")];
  const changes = afterCertain(retried, doubted, { ...retried, status: "delivered", version: 2 });
  changes.addUncertain(doubted);
  expect([...changes.unknown.keys()]).toEqual([retried.event, doubted.event]);
});

test("a new row marks its lane's minute once, and leaves its event's status alone", () => {
  const rows = outcomesOf("queued", "queued");
  const changes = new Unsettled();
  for (const row of [...rows, ...rows]) changes.addTouched(row);
  const minute = Math.floor(timeOfId(rows[0]._id) / 60_000) * 60_000;
  expect(changes.cells).toEqual([
    ["p/ep_0", minute],
    ["p/ep_1", minute],
  ]);
  expect([...changes.events]).toEqual([rows[0].event]);
  expect([changes.known.all, changes.unknown.size]).toEqual([[], 0]);
});
