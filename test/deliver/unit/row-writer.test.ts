import { expect, test } from "vitest";
import { newId } from "../../../src/base/ids.js";
import { createRowWriter } from "../../../src/delivery/recovery/row-writer.js";

test("of new rows in one line, the last by position is due, in whatever order their events come", async () => {
  const written = [];
  const writeRows = createRowWriter({
    deliveries: { insert: async (rows) => written.push(...rows) && { refused: new Map() } },
    settler: { touch: async () => true },
    wake() {},
  });
  const inLine = { project: "p", payload: { length: 1 }, orderKey: "k", targets: [{ endpoint: "ep_1" }] };
  await writeRows([2, 3, 1].map((position) => ({ ...inLine, _id: newId("evt"), position })));
  expect(written.filter(({ due }) => due !== undefined).map(({ position }) => position)).toEqual([3]);
});
