// Legal settings that take the brakes off an endpoint.

export const NO_CIRCUIT = { circuit: { failure_threshold: 0 } };
export const WIDE_OPEN = { ...NO_CIRCUIT, max_concurrency: 1000 };
export const RETRY_AT_ONCE = { ...NO_CIRCUIT, retry_policy: { schedule: [0.001], max_attempts: 100 } };
export const RETRY_IN_AN_HOUR = { ...NO_CIRCUIT, retry_policy: { schedule: [3600] } };
