// Carries a request from the worker that makes the attempt to the node that holds a listener's stream, and the answer
// back. Nothing is kept: a message that is lost is an attempt that was not made.
import { randomUUID } from "node:crypto";
import type { Pair } from "../base/pairs.js";
import type { RedisLink } from "./redis-link.js";
import { createSharedChannels } from "./shared-channels.js";

/** Bodies are in base64. */
export interface ListenerRequest {
  ticket: string;
  method: string;
  headers: string[];
  body: string;
  timeoutMs: number;
}

export interface ListenerAnswer {
  ticket: string;
  status?: number;
  headers: Pair[];
  body: string;
  error: string;
  timedOut: boolean;
}

/** The listener's own timeout should be the one that is reported. */
const ANSWER_MARGIN_MS = 2000;

/** Sent among the answers by a stream that has just opened. What went to the one before it may never have arrived. */
const NEW_STREAM = "new stream";

/** Sent among the requests, only to learn how many nodes hear it. */
const PROBE = "probe";

export type ListenerLink = ReturnType<typeof createListenerLink>;

export function createListenerLink(redis: RedisLink, namespace: string) {
  const channels = createSharedChannels(redis);
  const channelOf = (endpoint: string, way: "requests" | "answers"): string =>
    `hookwright:${namespace}:${endpoint}:${way}`;

  return {
    /** Nothing if no listener answers, or if `stop` resolves first. */
    async ask(
      endpoint: string,
      request: Omit<ListenerRequest, "ticket">,
      stop: Promise<undefined>,
    ): Promise<ListenerAnswer | undefined> {
      const ticket = randomUUID();
      let resolve: (answer: ListenerAnswer | undefined) => void;
      const answered = new Promise<ListenerAnswer | undefined>((done) => {
        resolve = done;
      });
      const send = () => redis.publish(channelOf(endpoint, "requests"), JSON.stringify({ ...request, ticket }));
      const unfollow = await channels.follow(channelOf(endpoint, "answers"), (message) => {
        if (message === NEW_STREAM) return void send().catch(() => {});
        const answer: ListenerAnswer = JSON.parse(message);
        if (answer.ticket === ticket) resolve(answer);
      });
      const timer = setTimeout(() => resolve(undefined), request.timeoutMs + ANSWER_MARGIN_MS);
      try {
        const hearers = await send();
        return hearers === 0 ? undefined : await Promise.race([answered, stop]);
      } finally {
        clearTimeout(timer);
        unfollow();
      }
    },
    /** Returns the function that stops it. Each request is a `ListenerRequest` as JSON, which may be megabytes. */
    async serve(endpoint: string, onRequest: (request: string) => void): Promise<() => void> {
      const stop = await channels.follow(channelOf(endpoint, "requests"), (message) => {
        if (message !== PROBE) onRequest(message);
      });
      await redis.publish(channelOf(endpoint, "answers"), NEW_STREAM).catch(() => {});
      return stop;
    },
    /** Whether any node holds a stream for the listener. */
    hasStream: async (endpoint: string): Promise<boolean> =>
      (await redis.publish(channelOf(endpoint, "requests"), PROBE)) !== 0,
    answer: (endpoint: string, answer: ListenerAnswer): Promise<unknown> =>
      redis.publish(channelOf(endpoint, "answers"), JSON.stringify(answer)),
  };
}
