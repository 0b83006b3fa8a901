import { chunksOf } from "../base/grouping.js";
import type { RedisLink } from "./redis-link.js";

type Listener = (events: string[]) => void;

/** Tells watchers on any node which events have had a delivery change. Nothing is kept for those who miss it. */
export interface ChangeFeed {
  announce(project: string, events: string[]): void;
  /** Resolves once the listener hears all that follows. Returns the function that stops it. */
  follow(project: string, listener: Listener): Promise<() => void>;
  followers(project: string): number;
}

export function createChangeFeed(redis: RedisLink, namespace: string): ChangeFeed {
  const followed = new Map<string, { listeners: Set<Listener>; subscribed: Promise<void> }>();
  const channelOf = (project: string): string => `hookwright:${namespace}:changes:${project}`;

  return {
    announce(project, events) {
      for (const some of chunksOf(events, 2000)) redis.publish(channelOf(project), some.join(" ")).catch(() => {});
    },
    async follow(project, listener) {
      const listeners = followed.get(project)?.listeners ?? new Set<Listener>();
      const hear = (message: string): void => {
        for (const each of listeners) each(message.split(" "));
      };
      const subscribed = followed.get(project)?.subscribed ?? redis.listen(channelOf(project), hear);
      followed.set(project, { listeners: listeners.add(listener), subscribed });
      await subscribed;
      return () => {
        if (!listeners.delete(listener) || listeners.size > 0) return;
        followed.delete(project);
        redis.stopListening(channelOf(project));
      };
    },
    followers: (project) => followed.get(project)?.listeners.size ?? 0,
  };
}
