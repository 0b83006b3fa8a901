// Loads whose receivers give costly answers.
import { dripping, endless, healthy, type Manner, withHeaders } from "../hostile-receiver.js";
import { type Load, together } from "../load.js";
import { NO_CIRCUIT, RETRY_AT_ONCE, WIDE_OPEN } from "./endpoint-settings.js";

/** A group that does not fill is answered after this long, since a sender may keep fewer in flight. */
const LONGEST_HOLD_MS = 2000;
const WARM_ANSWER_MS = 20;

function inGroupsOf(size: number, answer: Manner) {
  const held: Parameters<Manner>[] = [];
  let timer: NodeJS.Timeout | undefined;
  let largest = 0;
  function answerAll(): void {
    clearTimeout(timer);
    largest = Math.max(largest, held.length);
    for (const request of held.splice(0)) answer(...request);
  }
  const manner: Manner = (...request) => {
    if (held.push(request) === 1) timer = setTimeout(answerAll, LONGEST_HOLD_MS).unref();
    if (held.length === size) answerAll();
  };
  return { manner, largest: () => largest };
}

export const heldHeaders: Load = {
  name: "held-headers",
  title: "A warm endpoint holds 200 requests, then answers them together, each with 3,000 empty headers",
  async run({ tenant, startReceiver, scaled }) {
    const [warming, groupSize] = [scaled(2000), scaled(200)];
    const groups = inGroupsOf(groupSize, withHeaders(200, 3000));
    const receiver = await startReceiver((response, number) =>
      number <= warming ? setTimeout(healthy, WARM_ANSWER_MS, response, number) : groups.manner(response, number),
    );
    await tenant.addEndpoints(1, receiver, { max_concurrency: 300 });
    await tenant.publish(warming + 5 * groupSize);
    const ending = await tenant.awaitEnd();
    return together({ summary: `${groups.largest()} answered together` }, ending, receiver.outcome());
  },
};

const answeredBy = (name: string, title: string, manner: Manner, settings: object): Load => ({
  name,
  title: `50 endpoints with 200 deliveries each, ${title}`,
  async run({ tenant, startReceiver, scaled, hold }) {
    const receiver = await startReceiver(manner);
    await tenant.addEndpoints(scaled(50), receiver, settings);
    await tenant.publish(200, undefined, 50);
    await hold();
    return receiver.outcome();
  },
});

export const hugeHeaders = answeredBy(
  "huge-headers",
  "failed with 250 KB of tiny headers, and retried after 1 ms",
  withHeaders(500, 26_000),
  RETRY_AT_ONCE,
);
export const endlessBodies = answeredBy("endless-bodies", "answered with bodies that never end", endless, NO_CIRCUIT);
export const drip = answeredBy("drip", "answered at five bytes a second", dripping, WIDE_OPEN);
