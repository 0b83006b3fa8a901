import { chunksOf } from "../../base/grouping.js";
import type { LaneDue } from "../../model/lane.js";
import type { Store } from "../../store/store.js";

const LANES_AT_ONCE = 200;

/** The earliest due time among lanes whose circuit is closed. The others wait for their receivers, not for a worker. */
export async function oldestDueOf(lanes: LaneDue[], laneHealth: Store["laneHealth"]): Promise<number | undefined> {
  const oldestFirst = lanes.toSorted((one, other) => one.due - other.due);
  for (const chunk of chunksOf(oldestFirst, LANES_AT_ONCE)) {
    const health = await laneHealth.load(chunk.map(({ lane }) => lane));
    const oldest = chunk.find((_, index) => !health[index]?.circuit.open);
    if (oldest) return oldest.due;
  }
  return undefined;
}
