// What the quiet project saw, and what that amounts to.

/** Milliseconds on a clock that all processes of this machine share. */
export const sharedNow = (): number => Number(process.hrtime.bigint()) / 1e6;

export interface QuietEvent {
  sentAt: number;
  /** Why it was not accepted. An event starts with one, until its publish is answered. */
  refusal?: string;
  arrivedAt: number[];
}

export interface QuietFigures {
  published: number;
  refused: number;
  firstRefusal?: string;
  duplicates: number;
  /** Accepted, and never arrived. */
  missing: number;
  /** From publish to first arrival. NaN if nothing arrived. */
  worstDelayMs: number;
  /** When that event was published, from the first publish. */
  worstSentAfterMs: number;
}

/** The delay of an event that was published before `countFrom` counts from then. */
export function summarise(events: QuietEvent[], countFrom = 0): QuietFigures {
  const refusals = events.flatMap(({ refusal }) => refusal ?? []);
  const arrived = events.filter(({ arrivedAt }) => arrivedAt.length > 0);
  const delayOf = ({ sentAt, arrivedAt }: QuietEvent) => arrivedAt[0] - Math.max(sentAt, countFrom);
  const worst = arrived.toSorted((a, b) => delayOf(a) - delayOf(b)).at(-1);
  return {
    published: events.length,
    refused: refusals.length,
    firstRefusal: refusals[0],
    duplicates: events.flatMap(({ arrivedAt }) => arrivedAt.slice(1)).length,
    missing: events.filter(({ refusal, arrivedAt }) => refusal === undefined && arrivedAt.length === 0).length,
    worstDelayMs: worst ? delayOf(worst) : Number.NaN,
    worstSentAfterMs: worst ? worst.sentAt - events[0].sentAt : Number.NaN,
  };
}
