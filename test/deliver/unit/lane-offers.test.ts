import { expect, test } from "vitest";
import { newId } from "../../../src/base/ids.js";
import { step } from "../../../src/delivery/lanes/lane-machine.js";
import { LaneState } from "../../../src/delivery/lanes/lane-state.js";
import { blankHealth } from "../../../src/model/lane-health.js";
import { resolvePolicy } from "../../../src/model/retry-policy.js";

const NOW = 1_000_000;
const rules = { state: "active", activeSince: 0, lastWithdrawal: 0, policyOf: () => resolvePolicy() };
const newRow = (fields = {}) => ({
  _id: newId("dlv"),
  status: "queued",
  partition: "live",
  due: NOW,
  attempts: 0,
  ...fields,
});

/** A lane that has read all there is. Each of its functions returns the types of the commands that follow. */
function idleLane() {
  const state = new LaneState(NOW, 2000);
  const send = (event, now = NOW) => step(state, event, now).map(({ type }) => type);
  const lane = {
    state,
    send,
    wake: () => send({ type: "woken", due: NOW }),
    find: (rows) =>
      send({ type: "read", result: { rules, rows, isCut: false, lastWithdrawalBefore: 0, health: blankHealth("l") } }),
    offer: (rows) => send({ type: "offered", offer: { rows, due: NOW, at: NOW, lastWithdrawal: 0 } }),
  };
  lane.wake();
  lane.find([]);
  return lane;
}

test("an idle lane sends offered rows without a read", () => {
  const lane = idleLane();
  expect(lane.offer([newRow()])).toEqual(["prefetch", "askForTurn"]);
});

test("an offer waits for the read under way, and a row that both bring is kept once", () => {
  const [lane, both, later] = [idleLane(), newRow(), newRow()];
  lane.wake();
  expect(lane.offer([both, later])).toEqual([]);
  expect(lane.find([both])).not.toContain("read");
  expect(lane.state.rows.readyCount).toBe(2);
});

test("a row that a read found first, and that has been delivered since, is not taken again", () => {
  const [lane, row] = [idleLane(), newRow()];
  lane.wake();
  lane.find([row]);
  const decision = { row, status: "delivered" };
  expect(lane.send({ type: "turn", rules })).toContain("attempt");
  lane.send({ type: "attempted", decision, wasProbe: false });
  lane.send({ type: "recorded", decision, isStored: true, isAsDecided: true });
  expect(lane.offer([row])).toEqual(["read"]);
  expect(lane.state.rows.isEmpty).toBe(true);
});

test("an offered row of a line is not sent before that line has been read", () => {
  const lane = idleLane();
  expect(lane.offer([newRow({ line: "l k", position: 7 })])).toEqual(["readLines"]);
  expect(lane.state.rows.first).toBeUndefined();
});

test("a lane holds a bounded number of offered rows, and lets them go once it has stalled", () => {
  const lane = idleLane();
  for (let offers = 0; offers < 30; offers++) lane.offer(Array.from({ length: 100 }, () => newRow()));
  expect(lane.state.rows.readyCount).toBe(1000);
  expect(lane.send({ type: "alarm" }, NOW + 2000)).toContain("read");
  expect(lane.state.rows.isEmpty).toBe(true);
});

test("a lane that leaves keeps no offer", () => {
  const lane = idleLane();
  lane.wake();
  lane.offer([newRow()]);
  lane.send({ type: "leave" });
  expect(lane.find([])).toContain("handBack");
  expect(lane.state.offered).toBeUndefined();
});

test("offers do not keep a lane from reading its background", () => {
  const lane = idleLane();
  lane.state.unknown.background = true;
  expect(lane.offer([newRow({ line: "l k", position: 7 })])).toEqual(["read"]);
});
