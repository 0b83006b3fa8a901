// Work that may be tiny or huge is written once, as a generator that yields wherever it can pause.

export type Steps<Result> = Generator<void, Result, void>;

export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** For work that cannot be cut. */
export function* oneStep<Result>(task: () => Result): Steps<Result> {
  yield;
  return task();
}

/** `Array.map`, with a step for each item. */
export function* mapping<Item, Result>(
  items: readonly Item[],
  each: (item: Item, index: number) => Result,
): Steps<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    results.push(each(item, results.length));
    yield;
  }
  return results;
}
