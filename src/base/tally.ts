/** How much of something each owner holds. An owner that holds nothing takes no memory. */
export class Tally {
  readonly #held = new Map<string, number>();
  total = 0;

  get owners(): number {
    return this.#held.size;
  }

  of(owner: string): number {
    return this.#held.get(owner) ?? 0;
  }

  ownersWithoutRoom(capacity: number): string[] {
    return [...this.#held.keys()].filter((owner) => this.roomFor(owner, capacity) === 0);
  }

  /** Negative to give back. */
  add(owner: string, amount: number): void {
    const held = this.of(owner) + amount;
    this.total += amount;
    if (held === 0) this.#held.delete(owner);
    else this.#held.set(owner, held);
  }

  /**
   * How much more `owner` may take of `capacity`. It may hold no more than it leaves free, so one owner gets half, a
   * second a quarter, and there is always some left for the next.
   */
  roomFor(owner: string, capacity: number): number {
    return Math.max(0, Math.floor((capacity - this.total - this.of(owner)) / 2));
  }
}
