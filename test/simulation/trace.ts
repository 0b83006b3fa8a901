// Prints all that the lanes hear and all that is written to rows, in one seed's run:
//   node --import tsx test/simulation/trace.ts withFaults 7
import { LaneDriver } from "../../src/delivery/lanes/lane-driver.js";
import { RowTable } from "./models/row-table.js";
import { runSeed } from "./run.js";
import { withAFlood, withFaults, withSoundNodes } from "./scenarios.js";

const DAY_MS = 86_400_000;
const UNTOLD = new Set(["settings", "health", "attempt", "verdict", "lastWithdrawalBefore", "activeSince"]);

function briefly(key: string, value: unknown): unknown {
  if (UNTOLD.has(key)) return undefined;
  if (value instanceof Map) return [...value.values()];
  // A run begins at midnight.
  if (typeof value === "number") return value % DAY_MS;
  const { _id, status, due, position, isHead, partition } = Object(value);
  if (!_id) return value;
  const place = position === undefined ? "" : ` #${position}${isHead ? " head" : ""}`;
  return `${_id.slice(-14)} ${status}${place} ${partition} due ${due === undefined ? "-" : due % DAY_MS}`;
}

const print = (...parts: unknown[]): void => console.log(performance.now().toFixed(1), JSON.stringify(parts, briefly));

const { send } = LaneDriver.prototype;
LaneDriver.prototype.send = function (event) {
  print(this.owner.name, this.state.mode, event);
  send.call(this, event);
};
const { add, update } = RowTable.prototype;
RowTable.prototype.add = function (row) {
  print(row.lane, "inserted", row);
  add.call(this, row);
};
RowTable.prototype.update = function (docs, changesOf) {
  const count = update.call(this, docs, changesOf);
  for (const doc of docs) print(doc.lane, "stored", doc);
  return count;
};

const scenarios = { withAFlood, withFaults, withSoundNodes };
const [name, seed] = process.argv.slice(2);
const { world, problems } = await runSeed(scenarios[name as keyof typeof scenarios], Number(seed));
console.log(world.history.lapses, problems);
