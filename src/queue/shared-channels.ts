import type { RedisLink } from "./redis-link.js";

type Listener = (message: string) => void;

/** Lets any number of listeners in one process share a subscription to a channel. */
export function createSharedChannels(redis: RedisLink) {
  const followed = new Map<string, { listeners: Set<Listener>; subscribed: Promise<void> }>();
  return {
    /** Resolves once the listener hears all that follows. Returns the function that stops it. */
    async follow(channel: string, listener: Listener): Promise<() => void> {
      const listeners = followed.get(channel)?.listeners ?? new Set<Listener>();
      const hear = (message: string): void => {
        for (const each of listeners) each(message);
      };
      const subscribed = followed.get(channel)?.subscribed ?? redis.listen(channel, hear);
      followed.set(channel, { listeners: listeners.add(listener), subscribed });
      await subscribed;
      return () => {
        if (!listeners.delete(listener) || listeners.size > 0) return;
        followed.delete(channel);
        redis.stopListening(channel);
      };
    },
  };
}
