import { clock } from "../../base/clock.js";
import { groupBy } from "../../base/grouping.js";
import type { DeliveryRow } from "../../model/delivery.js";
import type { Wake } from "../../model/lane.js";
import type { LineStore } from "../../store/lines.js";

/** Gives the lines of these finished rows a new head, so that the rows can be removed without their lanes' help. */
export async function moveLinesOn(lines: LineStore, finished: DeliveryRow[], wake: Wake): Promise<void> {
  for (const [line, [{ lane }]] of groupBy(finished, (row) => row.line)) {
    for (let hasMoved = line === undefined; !hasMoved; ) {
      const next = await lines.firstUnfinished(line as string);
      const heads = next ? [{ ...next, due: clock.now() }] : [];
      [hasMoved = false] = await lines.change([{ heads, parked: [], cleared: [] }]);
      wake(lane);
    }
  }
}
