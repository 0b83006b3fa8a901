/** A queue for each tenant, served in turn, so that a long queue delays only its own tenant. */
export class RoundRobin<Item> {
  /** In the order of their turns. Items before `next` have been served. */
  readonly #queues = new Map<string, { items: (Item | undefined)[]; next: number }>();

  get isEmpty(): boolean {
    return this.#queues.size === 0;
  }

  push(tenant: string, item: Item): void {
    const queue = this.#queues.get(tenant);
    if (queue) queue.items.push(item);
    else this.#queues.set(tenant, { items: [item], next: 0 });
  }

  /** Takes the oldest item of the first tenant that `mayGo` accepts, and sends that tenant to the back. */
  shift(mayGo?: (tenant: string, item: Item) => boolean): Item | undefined {
    for (const [tenant, queue] of this.#queues) {
      const item = queue.items[queue.next] as Item;
      if (mayGo && !mayGo(tenant, item)) continue;
      queue.items[queue.next++] = undefined;
      if (queue.next === queue.items.length) this.#queues.delete(tenant);
      else {
        // `Array.shift` copies a long list each time, so served items are cut off in bulk.
        if (queue.next * 2 > queue.items.length)
          Object.assign(queue, { items: queue.items.slice(queue.next), next: 0 });
        if (this.#queues.size > 1 && this.#queues.delete(tenant)) this.#queues.set(tenant, queue);
      }
      return item;
    }
    return undefined;
  }
}
