export interface Faults {
  /** Deliveries of acknowledged events that have not arrived. */
  missing: number;
  duplicates: number;
  /** Arrivals at another application's endpoint. */
  misrouted: number;
  /** Events that the service did not accept. */
  refused: number;
  firstRefusal?: string;
}

/** A duplicate is no failure, since delivery is at least once. */
export const isFailure = ({ missing, misrouted, refused }: Faults): boolean => missing + misrouted + refused > 0;

export type Ledger = ReturnType<typeof createLedger>;

/**
 * Follows each event of a round to each endpoint, so that no extra arrival can make up for a lost one.
 * With `applications`, events take them in turn, and count only at the endpoint of their own.
 */
export function createLedger(firstSerial: number, endpoints: number, applications?: number) {
  const events: { sentAt: number; isAcknowledged: boolean; arrivals: number }[] = [];
  const arrived = Array.from({ length: endpoints }, () => new Set<number>());
  const faults: Faults = { missing: 0, duplicates: 0, misrouted: 0, refused: 0 };
  const latenciesMs: number[] = [];
  let lastArrivalAt = 0;

  return {
    firstSerial,
    faults,
    /** From publish to first arrival, one per delivery. */
    latenciesMs,
    lastArrivalAt: () => lastArrivalAt,
    firstSentAt: () => events[0]?.sentAt ?? 0,
    nextSerial: () => firstSerial + events.length,
    /** Notes an event as sent now, and returns its serial number. */
    send: () => firstSerial + events.push({ sentAt: performance.now(), isAcknowledged: false, arrivals: 0 }) - 1,
    answer(serial: number, refusal: string | undefined): void {
      const event = events[serial - firstSerial];
      if (refusal !== undefined) {
        faults.refused++;
        faults.firstRefusal ??= refusal;
      } else if (event) {
        event.isAcknowledged = true;
        // A delivery can overtake the answer to its publish.
        faults.missing += endpoints - event.arrivals;
      }
    },
    arrive(serial: number, endpoint: number): void {
      const event = events[serial - firstSerial];
      const seen = arrived[applications ? 0 : endpoint];
      if (!event || !seen) return;
      if (applications && endpoint !== serial % applications) {
        faults.misrouted++;
        return;
      }
      if (seen.has(serial)) {
        faults.duplicates++;
        return;
      }
      seen.add(serial);
      event.arrivals++;
      if (event.isAcknowledged) faults.missing--;
      lastArrivalAt = performance.now();
      latenciesMs.push(lastArrivalAt - event.sentAt);
    },
  };
}
