import { type StaleCell, startOf } from "../store/rollups.js";

const LANES_PER_BATCH = 200;
const MARKS_PER_BATCH = 500;

/** Merges marks. A lane's minutes of one hour stay together, since they share its four writes. */
export class StaleMinutes {
  readonly #hours = new Map<number, Map<string, number[]>>();
  /** How many lanes it holds, counting each once for each hour. */
  size = 0;

  add([lane, minute]: StaleCell): void {
    const hour = startOf("hour", minute);
    const lanes = this.#hours.get(hour) ?? new Map<string, number[]>();
    const minutes = lanes.get(lane);
    if (minutes?.includes(minute)) return;
    if (minutes) minutes.push(minute);
    else {
      this.#hours.set(hour, lanes.set(lane, [minute]));
      this.size++;
    }
  }

  /** Each batch lies in one hour. */
  *batches(): Generator<StaleCell[]> {
    for (const lanes of this.#hours.values()) {
      let batch: StaleCell[] = [];
      let laneCount = 0;
      for (const [lane, minutes] of lanes) {
        if (laneCount === LANES_PER_BATCH || batch.length >= MARKS_PER_BATCH) {
          yield batch;
          [batch, laneCount] = [[], 0];
        }
        for (const minute of minutes) batch.push([lane, minute]);
        laneCount++;
      }
      yield batch;
    }
  }
}
