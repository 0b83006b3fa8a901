// Loads whose ordered deliveries cannot move.
import { failing } from "../hostile-receiver.js";
import type { Load } from "../load.js";
import { event } from "../tenant.js";
import { RETRY_AT_ONCE, WIDE_OPEN } from "./endpoint-settings.js";

const failingUnder = (name: string, title: string, keyOf: (index: number) => string): Load => ({
  name,
  title,
  async run({ tenant, startReceiver, scaled, hold }) {
    const receiver = await startReceiver(failing);
    await tenant.addEndpoints(1, receiver, { ...WIDE_OPEN, ...RETRY_AT_ONCE });
    await tenant.publish(scaled(100_000), (index) => event({ payload: { index }, order_key: keyOf(index) }));
    await hold();
    return receiver.outcome();
  },
});

export const blockedKey = failingUnder(
  "blocked-key",
  "100,000 events under one order key, whose head fails",
  () => "key",
);
export const failingKeys = failingUnder("failing-keys", "100,000 order keys that all fail", (index) => `key-${index}`);
