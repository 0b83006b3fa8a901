// The memory that a process lends to requests, until their work is done.
import { unavailable } from "../../base/errors.js";
import { KIB, LIMITS } from "../../base/limits.js";

/** What a request costs besides its body, roughly. */
export const REQUEST_OVERHEAD_BYTES = 16 * KIB;

export interface BodyLimits {
  maxBytes: number;
  seconds: number;
}

export const FULL_BODY: BodyLimits = { maxBytes: LIMITS.requestBytes, seconds: LIMITS.bodySeconds };
/** For callers who need no key, and for streams, which keep their request for as long as they last. */
export const SMALL_BODY: BodyLimits = { maxBytes: LIMITS.smallRequestBytes, seconds: LIMITS.silenceSeconds };

/** An owner may hold no more than is still free, so one that floods leaves room for the others. */
export class RequestRoom {
  readonly #held = new Map<string, number>();
  /** Made once, since a flood is refused thousands of times a second. */
  readonly #refusal = unavailable("this node is receiving more than it can hold");

  constructor(private free: number) {}

  /** Throws if the owner has no room for another request. */
  admit(owner: string, limits = SMALL_BODY): Allowance {
    const allowance = new Allowance(this, owner, limits);
    allowance.take(REQUEST_OVERHEAD_BYTES);
    return allowance;
  }

  /** Runs the look-up that finds out whose a request is. Those that wait for one share an owner. */
  async whileUnknown<T>(lookUp: () => Promise<T>): Promise<T> {
    const allowance = this.admit("unknown");
    try {
      return await lookUp();
    } finally {
      allowance.release();
    }
  }

  lend(owner: string, bytes: number): void {
    const held = this.#held.get(owner) ?? 0;
    if (held + bytes > this.free) throw this.#refusal;
    this.#held.set(owner, held + bytes);
    this.free -= bytes;
  }

  takeBack(owner: string, bytes: number): void {
    const held = (this.#held.get(owner) ?? 0) - bytes;
    if (held === 0) this.#held.delete(owner);
    else this.#held.set(owner, held);
    this.free += bytes;
  }
}

/** One request's part of the room. Release it when the work is done, which may be after the client has gone. */
export class Allowance {
  #bytes = 0;

  constructor(
    private readonly room: RequestRoom,
    private readonly owner: string,
    readonly limits: BodyLimits,
  ) {}

  /** Throws if there is no room. */
  take(bytes: number): void {
    this.room.lend(this.owner, bytes);
    this.#bytes += bytes;
  }

  release(): void {
    this.room.takeBack(this.owner, this.#bytes);
    this.#bytes = 0;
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
