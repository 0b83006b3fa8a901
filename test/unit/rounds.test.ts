import { expect, test } from "vitest";
import { inNextRound, noteAcceptedConnection } from "../../src/base/rounds.js";

/** How many rounds a task waits while a connection is accepted in each of the first `connections`. */
async function roundsWaited(connections: number) {
  let [rounds, hasRun] = [0, false];
  inNextRound(() => {
    hasRun = true;
  });
  for (; !hasRun; rounds++) {
    if (rounds < connections) noteAcceptedConnection();
    await new Promise(setImmediate);
  }
  return rounds;
}

test("a task waits while connections are accepted, but not for ever", async () => {
  expect([await roundsWaited(0), await roundsWaited(5), await roundsWaited(1000)]).toEqual([1, 6, 33]);
});
