// The memory that a process lends to requests, until their work is done.
import { unavailable } from "../../base/errors.js";
import { KIB, LIMITS } from "../../base/limits.js";
import { Tally } from "../../base/tally.js";

/** What a request costs besides its body, roughly. */
export const REQUEST_OVERHEAD_BYTES = 16 * KIB;

export interface BodyLimits {
  maxBytes: number;
  seconds: number;
}

export const FULL_BODY: BodyLimits = { maxBytes: LIMITS.requestBytes, seconds: LIMITS.bodySeconds };
/** For callers who need no key, and for streams, which keep their request for as long as they last. */
export const SMALL_BODY: BodyLimits = { maxBytes: LIMITS.smallRequestBytes, seconds: LIMITS.silenceSeconds };

/** Whose a request is: a tenant, and then any narrower groups within it. */
export type Owners = readonly string[];

/** Those whose credential or hook this node has not seen yet. */
export const STRANGERS: Owners = ["strangers"];

/** For a project's hooks, portals and streams. However many they are, they leave room for its own calls. */
export const guestOf = (project: string, guest: string): Owners => [
  project,
  `${project} guests`,
  `${project} ${guest}`,
];

/**
 * What a request's owners hold, added up, may be no more than is still free. So a tenant that floods gets half of the
 * room, its guests together a third, and one guest a quarter.
 */
export class RequestRoom {
  readonly #held = new Tally();
  /** Made once, since a flood is refused thousands of times a second. */
  readonly #refusal = unavailable("this node is receiving more than it can hold");

  constructor(private free: number) {}

  /** Throws if the owners have no room for another request. */
  admit(owners: Owners, limits = SMALL_BODY): Allowance {
    const allowance = new Allowance(this, owners, limits);
    allowance.take(REQUEST_OVERHEAD_BYTES);
    return allowance;
  }

  /** Counts a request for as long as `task` takes. */
  async during<T>(owners: Owners, task: () => Promise<T>): Promise<T> {
    const allowance = this.admit(owners);
    try {
      return await task();
    } finally {
      allowance.release();
    }
  }

  lend(owners: Owners, bytes: number): void {
    let held = 0;
    for (const owner of owners) held += this.#held.of(owner);
    if (held + bytes > this.free) throw this.#refusal;
    this.takeBack(owners, -bytes);
  }

  takeBack(owners: Owners, bytes: number): void {
    for (const owner of owners) this.#held.add(owner, -bytes);
    this.free += bytes;
  }
}

/** One request's part of the room. Release it when the work is done, which may be after the client has gone. */
export class Allowance {
  #bytes = 0;
  #isReleased = false;

  constructor(
    private readonly room: RequestRoom,
    private readonly owners: Owners,
    readonly limits: BodyLimits,
  ) {}

  /** Throws if there is no room. */
  take(bytes: number): void {
    if (this.#isReleased) throw unavailable("the call has ended");
    this.room.lend(this.owners, bytes);
    this.#bytes += bytes;
  }

  giveBack(bytes: number): void {
    if (this.#isReleased) return;
    this.room.takeBack(this.owners, bytes);
    this.#bytes -= bytes;
  }

  release(): void {
    this.giveBack(this.#bytes);
    this.#isReleased = true;
  }
}

export interface Rooms {
  /** For callers with a credential, and for hooks. */
  known: RequestRoom;
  /** For the calls that need neither. Each method is an owner. */
  open: RequestRoom;
}

export const createRooms = (): Rooms => ({
  known: new RequestRoom(LIMITS.heldRequestBytes),
  open: new RequestRoom(LIMITS.heldOpenRequestBytes),
});
