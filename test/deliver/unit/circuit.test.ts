import fc from "fast-check";
import { expect, test } from "vitest";
import { afterAttempt, circuitInForce, circuitStateOf } from "../../../src/model/circuit.js";
import { forAll } from "./property.js";

const CLOSED = { epoch: 0, failures: 0 };
const OPEN = { epoch: 0, failures: 5, open: { since: 0, cooldownFrom: 0, successes: 0 } };
const endpointWith = (circuit, circuitEpoch = 0) => ({ circuit, circuitEpoch });

/** `+` is a success and `-` a failure. Each is made as soon as the circuit allows it. */
function play(results, endpoint?) {
  let circuit = CLOSED;
  let now = 0;
  for (const result of results) {
    if (circuitStateOf(circuit, endpoint, now) === "open") now += 60_000;
    circuit = afterAttempt(circuit, endpoint, { succeeded: result === "+", wasProbe: Boolean(circuit.open), now });
  }
  return { circuit, state: circuitStateOf(circuit, endpoint, now) };
}

test.for([
  ["----", "closed"],
  ["-----", "open"],
  ["----+----", "closed"],
  ["-----+", "half_open"],
  ["-----++", "closed"],
  ["-----+-", "open"],
  ["-----+-+", "half_open"],
  ["-----++----", "closed"],
])("by default, %s leaves it %s", ([results, state]) => {
  expect(play(results).state).toBe(state);
});

test("it first opens with the threshold's failures in a row, and never with a threshold of 0", () => {
  forAll(fc.nat(4), fc.stringMatching(/^[+-]{0,30}$/), (failureThreshold, results) => {
    const endpoint = endpointWith({ failureThreshold, successThreshold: 100 });
    const hasRun = failureThreshold > 0 && results.includes("-".repeat(failureThreshold));
    expect(play(results, endpoint).state !== "closed").toBe(hasRun);
  });
});

test("a failed probe starts the cooldown again, but not the time since it opened", () => {
  const { circuit } = play("------");
  expect([119_999, 120_000].map((now) => circuitStateOf(circuit, undefined, now))).toEqual(["open", "half_open"]);
  expect(circuit.open.since).toBe(0);
});

test.for([true, false])("an attempt from before it opened changes nothing (succeeded: %s)", (succeeded) => {
  expect(afterAttempt(OPEN, undefined, { succeeded, wasProbe: false, now: 1000 })).toEqual(OPEN);
});

test("a recorded circuit counts until it is reset or turned off", () => {
  expect(circuitInForce(OPEN, endpointWith({}))).toEqual(OPEN);
  expect(circuitInForce(OPEN, endpointWith({}, 1))).toEqual({ epoch: 1, failures: 0 });
  expect(circuitInForce(OPEN, endpointWith({ failureThreshold: 0 }))).toEqual(CLOSED);
});
