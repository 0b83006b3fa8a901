import fc from "fast-check";

/** Checks a property on the same inputs in every run. Takes the arguments of `fc.property`. */
export const forAll = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 200 });
