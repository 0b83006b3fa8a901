import fc from "fast-check";
import { fuzzRuns } from "../../support/fuzzing.js";

/** Checks a property on the same inputs in every run. Takes the arguments of `fc.property`. */
export const forAll = (...parts) => fc.assert(fc.property(...parts), fuzzRuns(200));
