import { isUtf8 } from "node:buffer";
import { EventService, EventStatusSchema, PublishEventRequestSchema } from "../../../gen/hookwright/v1/event_pb.js";
import { ApiError, found, invalidField, orRefusal, wrongState } from "../../base/errors.js";
import { toPairs } from "../../base/pairs.js";
import { type Draft, draftOf, replayDraftOf } from "../../ingest/publish/draft.js";
import type { EventDoc } from "../../model/event.js";
import { progressOf } from "../../model/event-progress.js";
import { wordOf } from "../../model/wire/wire-values.js";
import { errorView } from "../common/error-view.js";
import { narrowed } from "../common/log-filters.js";
import { type PageSource, readPage } from "../common/paging.js";
import { type Call, implement, type Rpc } from "../common/service.js";
import { validate } from "../common/validation.js";
import type { ServiceParts } from "../parts.js";
import { eventInFull, eventReceipt, eventWithPayload } from "./event-view.js";
import { searchedFor } from "./payload-search.js";

/** Leaves room for the index that a batch adds. */
const MAX_HEADER_KEY_LENGTH = 250;

export function headerKeyOf(call: Call, name = "Idempotency-Key"): string | undefined {
  const key = call.header(name.toLowerCase());
  if (key && key.length > MAX_HEADER_KEY_LENGTH) {
    throw invalidField(name, `must be at most ${MAX_HEADER_KEY_LENGTH} characters`);
  }
  if (!key) return undefined;
  // Node reads header bytes as Latin-1, which is also what some clients write.
  const bytes = Buffer.from(key, "latin1");
  return isUtf8(bytes) ? bytes.toString() : key;
}

export function createEventService(parts: ServiceParts): Rpc[] {
  const { store, configs, publisher, actions, box } = parts;

  const find = async (project: string, id: string): Promise<EventDoc> =>
    found("event", id, await store.events.get(project, id));

  const publishOne = async (space: string, draft: Draft) => ({
    event: eventReceipt(await publisher.publishOne(space, draft), box),
  });

  return implement(EventService, {
    async publishEvent(request, call) {
      request.idempotencyKey ||= headerKeyOf(call) ?? "";
      return publishOne(call.logScope.project, draftOf(request, box, call.hasInlineJson));
    },

    async publishEventBatch({ events }, call) {
      const batchKey = headerKeyOf(call);
      const checked = events.map((request, index) =>
        orRefusal(() => {
          if (batchKey) request.idempotencyKey ||= `${batchKey}:${index}`;
          validate(PublishEventRequestSchema, request);
          return draftOf(request, box, call.hasInlineJson);
        }),
      );
      const drafts = checked.filter((draft): draft is Draft => !(draft instanceof ApiError));
      const stored = (drafts.length > 0 ? await publisher.publish(call.logScope.project, drafts) : []).values();
      const results = checked
        .map((draft) => (draft instanceof ApiError ? draft : (stored.next().value as EventDoc | ApiError)))
        .map((result) =>
          result instanceof ApiError ? { error: errorView(result, call.spell) } : { event: eventReceipt(result, box) },
        );
      const accepted = results.filter((result) => result.event).length;
      return { results, accepted, refused: results.length - accepted };
    },

    async listEvents(request, { project, logScope }) {
      const filter = {
        ...narrowed(logScope, request.applicationId, await configs.current(project)),
        status: wordOf<EventDoc["status"]>(EventStatusSchema, request.status),
        type: request.type || undefined,
        channel: request.channel || undefined,
        endpoint: request.endpointId || undefined,
        labels: toPairs(request.labels),
      };
      const source: PageSource<EventDoc> = {
        prefix: "evt",
        read: (range) => store.events.list(filter, range),
        sizeOf: ({ payload }) => payload.length,
      };
      const { rows, pagination } = await readPage(
        request,
        request.q ? searchedFor(request.q, request, source) : source,
      );
      return { data: rows.map((event) => eventWithPayload(event, box)), pagination };
    },

    getEvent: async ({ id }, { logScope: { project } }) => ({
      event: await eventInFull(await find(project, id), parts),
    }),

    async replayEvent(request, call) {
      request.idempotencyKey ||= headerKeyOf(call) ?? "";
      return publishOne(
        call.logScope.project,
        replayDraftOf(await find(call.logScope.project, request.id), request, box),
      );
    },

    eraseEventPayload: async ({ id }, { logScope: { project } }) => ({
      event: await eventInFull(found("event", id, await store.events.erasePayload(project, id)), parts),
    }),

    async cancelEvent({ id }, { logScope: { project } }) {
      const event = await find(project, id);
      await actions.cancelEvent(event);
      const rows = await store.deliveries.states([id]);
      if (!rows.some(({ status }) => status === "canceled")) {
        throw wrongState(`event ${id} is ${progressOf(rows).status}, and has no delivery left to cancel`);
      }
      return { event: await eventInFull(event, parts) };
    },
  });
}
