import { hash } from "node:crypto";

export type Random = ReturnType<typeof createRandom>;

/** The same name gives the same numbers. Each user has its own, so that none shifts another's by its timing. */
export function createRandom(name: string) {
  let draws = 0;
  const fraction = (): number => Number.parseInt(hash("md5", `${name} ${draws++}`).slice(0, 12), 16) / 2 ** 48;
  const between = (least: number, most: number): number => least + Math.floor(fraction() * (most - least + 1));
  return {
    fraction,
    between,
    pick: <Item>(items: readonly Item[]): Item => items[between(0, items.length - 1)] as Item,
    shuffled: <Item>(items: readonly Item[]): Item[] =>
      items
        .map((item) => ({ item, rank: fraction() }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
  };
}
