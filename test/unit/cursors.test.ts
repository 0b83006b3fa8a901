import fc from "fast-check";
import { expect, test } from "vitest";
import { SortOrder } from "../../gen/hookwright/v1/common_pb.js";
import { readPage, sliceOf } from "../../src/api/common/paging.js";
import { newId } from "../../src/base/ids.js";
import { damaged, fuzzRuns } from "../support/fuzzing.js";

fc.configureGlobal(fuzzRuns(200));

const IDS = Array.from({ length: 12 }, () => newId("evt")).sort();
const ROWS = IDS.map((_id) => ({ _id }));
const anyId = fc.constantFrom(...IDS);

async function pageOf(fields) {
  const request = { cursor: "", startingAfter: "", endingBefore: "", startedAt: "", order: SortOrder.ASC, ...fields };
  const { rows, pagination } = await readPage(request, { prefix: "evt", read: (range) => sliceOf(ROWS, range) });
  return { ids: rows.map(({ _id }) => _id), cursor: pagination.nextCursor };
}

test("cursors lead through the same rows as slicing a sorted list, from any row and either way", async () => {
  const limits = fc.integer({ min: 1, max: 13 });
  await fc.assert(
    fc.asyncProperty(anyId, limits, fc.boolean(), fc.boolean(), async (id, limit, ascends, isBackward) => {
      const shape = { limit, order: ascends ? SortOrder.ASC : SortOrder.DESC };
      const pages = [await pageOf({ ...shape, [isBackward ? "endingBefore" : "startingAfter"]: id })];
      while (pages.at(-1).cursor) pages.push(await pageOf({ ...shape, cursor: pages.at(-1).cursor }));
      const list = ascends ? IDS : IDS.toReversed();
      const expected = isBackward ? list.slice(0, list.indexOf(id)) : list.slice(list.indexOf(id) + 1);
      expect((isBackward ? pages.toReversed() : pages).flatMap(({ ids }) => ids)).toEqual(expected);
      expect(pages).toHaveLength(Math.max(1, Math.ceil(expected.length / limit)));
    }),
  );
});

test("a damaged cursor is refused by name, unless it still marks a place", async () => {
  const marks = fc.constantFrom("", "before_");
  const cursors = fc.tuple(marks, anyId, marks).map((parts) => parts.join(""));
  await fc.assert(
    fc.asyncProperty(damaged(cursors, "0vwZ_$.\0\n😀"), async (cursor) => {
      const [, isBackward, place] = /^(before_)?(evt_[0-9a-v]{24,38})$/.exec(cursor) ?? [];
      if (!place) await expect(pageOf({ cursor })).rejects.toThrow("cursor: ");
      else expect((await pageOf({ cursor })).ids).toEqual(IDS.filter((id) => (isBackward ? id < place : id > place)));
    }),
  );
});
