import type { DeliveryDoc, DeliveryRow } from "../../../src/model/delivery.js";

/** What a row loses as it leaves its line. */
export const OUT_OF_LINE = { line: undefined, position: undefined, isHead: undefined, due: undefined };

export const byText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** The `deliveries` collection. An absent field is one that is undefined. */
export class RowTable {
  readonly #docs = new Map<string, DeliveryDoc>();

  /** `onWrite` sees each row as it is after each write. */
  constructor(private readonly onWrite: (row: DeliveryDoc) => void = () => {}) {}

  get(id: string): DeliveryDoc | undefined {
    return this.#docs.get(id);
  }

  where(test: (row: DeliveryDoc) => unknown): DeliveryDoc[] {
    const found = [];
    for (const doc of this.#docs.values()) if (test(doc)) found.push(doc);
    return found;
  }

  /** The stored forms of those of the rows that pass the test. */
  stored(rows: DeliveryRow[], test: (stored: DeliveryDoc, given: DeliveryRow) => unknown): DeliveryDoc[] {
    return rows.flatMap((given) => {
      const stored = this.#docs.get(given._id);
      return stored && test(stored, given) ? [stored] : [];
    });
  }

  add(row: DeliveryRow): void {
    this.#docs.set(row._id, { ...row });
    this.onWrite(row);
  }

  /** Returns how many were written. */
  update(docs: DeliveryDoc[], changesOf: (row: DeliveryDoc) => Partial<DeliveryDoc>): number {
    for (const doc of docs) this.onWrite(Object.assign(doc, changesOf(doc)));
    return docs.length;
  }
}

/** A copy, as a worker reads it. */
export const rowOf = (doc: DeliveryDoc): DeliveryRow => ({ ...doc, log: undefined }) as DeliveryRow;
