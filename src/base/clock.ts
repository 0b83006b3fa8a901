// The installation's time, which is MongoDB's. Whatever is stored, or compared with what is stored, is timed by it,
// so that nodes agree however their own clocks stand. What others compare with their clocks takes `Date.now()`.

/** Smaller differences are left alone, so that the time does not jitter with every reading. */
const TOLERANCE_MS = 100;

let offset = 0;

export const clock = {
  now: (): number => Date.now() + offset,

  /** Takes the time that `read` gives, unless the wait for it can explain the difference. Returns the offset. */
  async setBy(read: () => Promise<number>): Promise<number> {
    const began = performance.now();
    const time = await read();
    const now = clock.now();
    const waited = performance.now() - began;
    if (now < time - TOLERANCE_MS) offset += time - now;
    else if (now > time + waited + TOLERANCE_MS) offset += Math.round(time + waited - now);
    return offset;
  },
};
