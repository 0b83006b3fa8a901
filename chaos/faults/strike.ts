import type { Fault } from "../history.js";
import { createRandom } from "../random.js";
import { FAULTS, type FaultName, partsOf } from "./catalogue.js";
import type { Scene } from "./fault-kind.js";
import { runOverlapping, type Span } from "./overlap.js";

/** Shorter than any outage of a link. */
const SECOND_STRIKES_WITHIN_MS = 3500;

/**
 * Stages a fault or a pair. Both of a pair choose their victims before either strikes, and neither restores anything
 * until `recover` has resolved.
 */
export async function strike(
  name: FaultName,
  scene: Omit<Scene, "during">,
  recover: (faults: Fault[]) => Promise<unknown>,
): Promise<void> {
  const parts = partsOf(name);
  const delayMs = scene.random.between(500, SECOND_STRIKES_WITHIN_MS);
  const ready: { place: number; run(): Promise<unknown>; resolve(outcome: Promise<void>): void }[] = [];

  async function runAll(): Promise<void> {
    const runs = ready.toSorted((a, b) => a.place - b.place).map(({ run }) => run);
    const spans = await runOverlapping(runs, delayMs);
    await recover(parts.map((part, place) => ({ name: part, harm: FAULTS[part].harm, ...(spans[place] as Span) })));
  }

  const duringFor = (place: number) => (run: () => Promise<unknown>) =>
    new Promise<void>((resolve) => {
      if (ready.push({ place, run, resolve }) < parts.length) return;
      const outcome = runAll();
      for (const part of ready) part.resolve(outcome);
    });

  await Promise.all(
    parts.map((part, place) =>
      FAULTS[part].strike({ ...scene, random: createRandom(`${scene.random.fraction()}`), during: duringFor(place) }),
    ),
  );
}
