import fc from "fast-check";

/** The same inputs in every run. `FUZZ_TIMES=100 FUZZ_SEED=2` tries a hundred times as many, and others. */
export const fuzzRuns = (numRuns: number) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: numRuns * Number(process.env.FUZZ_TIMES ?? 1),
});

/** Sound text with up to two characters dropped, replaced or put in. */
export const damaged = (sound: fc.Arbitrary<string>, characters: string) =>
  fc
    .tuple(sound, fc.array(fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom("", ...characters)), { maxLength: 2 }))
    .map(([text, edits]) =>
      edits.reduce((sofar, [place, dropped, added]) => {
        const at = place % (sofar.length + 1);
        return sofar.slice(0, at) + added + sofar.slice(at + dropped);
      }, text),
    );

/** What `parse` returns, or nothing if it throws. */
export function unlessRefused<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}
