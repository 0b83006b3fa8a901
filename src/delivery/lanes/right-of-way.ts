// Taking an event in costs less than delivering it. So a process that is short of CPU, and serves both in turn, builds
// a backlog, and a delivery from the backlog costs twice what one costs that goes straight out. Here the next commit
// gives way to attempts instead, but only while those keep the process busy: waiting for a receiver holds nobody up.
import { setTimeout as sleep } from "node:timers/promises";

const LOOK_EVERY_MS = 2;
const JUDGE_EVERY_MS = 25;
const LONGEST_WAIT_MS = 250;
/** After a wait that left the process idle there is none for this long, so such waits cost a few percent at most. */
const REST_MS = 500;
/** The share of its time that the event loop must be at work. */
const BUSY = 0.4;
/** This many deliveries keep the lanes going while the next commit is written. */
const HEAD_START = 256;
/** More than one, so that a backlog shrinks. */
const ATTEMPTS_PER_DELIVERY = 3;

export interface RightOfWay {
  /** Notes a commit. The next waits in proportion to it, so a trickle of publishes hardly does. */
  committed(deliveries: number): void;
  attempted(): void;
  /** Nothing if the next commit may start at once. */
  giveWay(): Promise<void> | undefined;
}

export function createRightOfWay(): RightOfWay {
  let attempts = 0;
  /** Deliveries that were committed here, less the attempts that were made here since. */
  let lead = 0;
  let goal = 0;
  let restUntil = 0;
  let judged = { at: 0, attempts, loop: performance.eventLoopUtilization(), isBusy: false };

  function isBusyDelivering(): boolean {
    const at = performance.now();
    if (at - judged.at < JUDGE_EVERY_MS) return judged.isBusy;
    const loop = performance.eventLoopUtilization();
    const isBusy = performance.eventLoopUtilization(loop, judged.loop).utilization > BUSY;
    // What leads then is not for this process to send, or not now.
    if (!isBusy && attempts === judged.attempts) lead = 0;
    judged = { at, attempts, loop, isBusy };
    return isBusy;
  }

  async function wait(): Promise<void> {
    const [end, before] = [performance.now() + LONGEST_WAIT_MS, attempts];
    do await sleep(LOOK_EVERY_MS);
    while (lead > goal && isBusyDelivering() && performance.now() < end);
    if (!judged.isBusy || attempts === before) restUntil = performance.now() + REST_MS;
  }

  return {
    committed(deliveries) {
      lead += deliveries;
      goal = Math.max(HEAD_START, lead - deliveries * ATTEMPTS_PER_DELIVERY);
    },
    attempted() {
      attempts++;
      if (lead > 0) lead--;
    },
    giveWay: () => (lead > goal && performance.now() > restUntil && isBusyDelivering() ? wait() : undefined),
  };
}
