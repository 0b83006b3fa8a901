// The real engine on a fake clock, over models of its stores, through many seeded interleavings.
// A failure names its seed, and `trace.ts` prints what happened in that run.
import { expect, test } from "vitest";
import { runSeed, seedsOf } from "./run.js";
import { type Scenario, withAFlood, withFaults, withSoundNodes } from "./scenarios.js";

async function play(scenario: Scenario, count: number): Promise<void> {
  for (const seed of seedsOf(count)) {
    const { problems } = await runSeed(scenario, seed);
    expect(problems.slice(0, 5), `SIMULATION_SEED=${seed}`).toEqual([]);
  }
}

test("with sound nodes, every row ends in order, with no duplicate and no sweep", () => play(withSoundNodes, 400));

test("through faults, nothing is lost, overtaken or needlessly repeated", () => play(withFaults, 600));

test("a project that floods or hangs does not delay a quiet one", () => play(withAFlood, 12));

test("a seed plays the same way every time", async () => {
  const timesOf = async (seed: number) =>
    (await runSeed(withFaults, seed)).world.history.sends.map(({ at, node }) => `${at} ${node}`);
  for (let seed = 1; seed <= 10; seed++) expect(await timesOf(seed)).toEqual(await timesOf(seed));
});
