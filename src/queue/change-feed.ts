import { chunksOf } from "../base/grouping.js";
import type { RedisLink } from "./redis-link.js";
import { createSharedChannels } from "./shared-channels.js";

type Listener = (events: string[]) => void;

/** Tells watchers on any node which events have had a delivery change. Nothing is kept for those who miss it. */
export interface ChangeFeed {
  announce(project: string, events: string[]): void;
  /** Resolves once the listener hears all that follows. Returns the function that stops it. */
  follow(project: string, listener: Listener): Promise<() => void>;
}

export function createChangeFeed(redis: RedisLink, namespace: string): ChangeFeed {
  const channels = createSharedChannels(redis);
  const channelOf = (project: string): string => `hookwright:${namespace}:changes:${project}`;

  return {
    announce(project, events) {
      for (const some of chunksOf(events, 2000)) redis.publish(channelOf(project), some.join(" ")).catch(() => {});
    },
    follow: (project, listener) => channels.follow(channelOf(project), (message) => listener(message.split(" "))),
  };
}
