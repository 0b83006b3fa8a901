export interface Circuit {
  /** The endpoint's `circuitEpoch` when this was recorded. */
  epoch: number;
  /** Failed attempts in a row. */
  failures: number;
  /** Set unless the circuit is closed. */
  open?: {
    /** When it was last closed. */
    since: number;
    /** When the present cooldown began. */
    cooldownFrom: number;
    /** Successful probes in a row. */
    successes: number;
  };
}

/** How a lane's attempts have gone. Only the lane's holder writes it, and always whole. */
export interface LaneHealthDoc {
  /** The lane. */
  _id: string;
  circuit: Circuit;
  successes: number;
  failures: number;
  totalDurationMs: number;
  lastSuccessAt?: number;
  lastFailureAt?: number;
  /** The URL of the latest success. */
  verifiedUrl?: string;
}
