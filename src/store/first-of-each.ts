import { groupBy } from "../base/grouping.js";

/** Parsing this many rows keeps the event loop for about 10 ms. */
const MAX_ROWS = 1000;

export interface Wanted {
  /** The group's name. */
  name: string;
  limit: number;
}

/** MongoDB sorts text by its UTF-8 bytes, and JavaScript by UTF-16. */
const sortKeyOf = (name: string): string =>
  Buffer.byteLength(name) > name.length ? Buffer.from(name).toString("latin1") : name;

/**
 * The first rows of each of many groups, which MongoDB has no cheap query for. `find` gives the rows of some groups
 * up to one limit, sorted by group. Short groups then take one query for all, and long ones a query each.
 */
export async function firstOfEach<Want extends Wanted, Row>(
  wants: Want[],
  groupOf: (row: Row) => string,
  find: (wants: Want[], limit: number) => Promise<Row[]>,
): Promise<Map<string, Row[]>> {
  const found = new Map<string, Row[]>();
  const keyed = wants.map((want) => ({ want, key: sortKeyOf(want.name) }));
  const rest = keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ want }) => want);
  for (let budget = MAX_ROWS; rest[0]; ) {
    const asked = rest.slice(0, budget);
    const limit = Math.max(
      rest[0].limit,
      Math.min(
        budget,
        asked.reduce((sum, want) => sum + want.limit, 0),
      ),
    );
    const rows = await find(asked, limit);
    const groups = groupBy(rows, groupOf);
    const cutOff = rows.length === limit ? groupOf(rows.at(-1) as Row) : undefined;
    let [done, kept] = [0, 0];
    for (const want of asked) {
      const own = groups.get(want.name)?.slice(0, want.limit) ?? [];
      if (want.name === cutOff && own.length < want.limit) break;
      found.set(want.name, own);
      [done, kept] = [done + 1, kept + own.length];
      if (want.name === cutOff) break;
    }
    rest.splice(0, done);
    const wasWasteful = kept * 2 <= rows.length && rows.length > 0;
    budget = wasWasteful ? Math.max(1, kept) : Math.min(MAX_ROWS, Math.ceil(limit * 1.5));
  }
  return found;
}
