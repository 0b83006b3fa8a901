import { createBatcher } from "../../base/batcher.js";
import { clock } from "../../base/clock.js";
import { describeError } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import type { ConfigCache } from "../../config/config-cache.js";
import { candidatesFor } from "../../config/match.js";
import type { ProjectConfig } from "../../config/project-config.js";
import type { Notify } from "../../model/notices.js";
import { retryWhileTransient } from "../../store/retry.js";
import type { Store } from "../../store/store.js";
import type { Draft } from "./draft.js";
import type { Publisher } from "./publisher.js";

export interface OwnEvent {
  project: string;
  /** The event that led to it. A hook that the cause came through will not take this one, so it cannot loop. */
  cause?: string;
  /** Nothing if it need not be published. */
  draftOf(config: ProjectConfig): Draft | undefined;
}

/** Keeps trying for as long as MongoDB is away or too busy. It never rejects. */
export type PublishOwn = (event: OwnEvent) => Promise<void>;

interface OwnEventParts {
  events: Pick<Store["events"], "hooksPassed">;
  configs: Pick<ConfigCache, "find">;
  publisher: Pick<Publisher, "publish">;
  log: Logger;
}

export function createPublishOwn({ events, configs, publisher, log }: OwnEventParts): PublishOwn {
  const hooksPassed = createBatcher<OwnEvent, string[] | undefined>({
    maxWeight: 1000,
    tenantOf: ({ project }) => project,
    async run(all) {
      const found = await events.hooksPassed(all.map(({ cause = "" }) => cause));
      return all.map(({ cause = "" }) => found.get(cause));
    },
  });

  async function publish(event: OwnEvent): Promise<void> {
    const config = await configs.find(event.project);
    const draft = config && event.draftOf(config);
    const via = draft && event.cause ? await hooksPassed(event) : undefined;
    if (draft) await publisher.publish(event.project, [{ ...draft, via: via ?? draft.via }]);
  }

  const warning = (message: string) => (error: unknown) => log.warn({ error: describeError(error) }, message);
  return (event) =>
    retryWhileTransient(() => publish(event), warning("could not publish an event of our own; will keep trying")).catch(
      warning("an event of our own was refused"),
    );
}

export function createNotifier(publishOwn: PublishOwn): Notify {
  return ({ project, type, key, cause, data }) =>
    publishOwn({
      project,
      cause,
      draftOf(config) {
        if (candidatesFor({ type }, config).size === 0) return undefined;
        const payload = Buffer.from(JSON.stringify({ type, timestamp: new Date(clock.now()).toISOString(), data }));
        return { type, payload, idempotencyKey: `${type} ${key}`, fingerprint: type };
      },
    });
}
