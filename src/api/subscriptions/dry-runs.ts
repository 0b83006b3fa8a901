import type { DryRunSubscriptionRequest } from "../../../gen/hookwright/v1/subscription_pb.js";
import { LabelFilterMode } from "../../../gen/hookwright/v1/subscription_pb.js";
import { found, invalidField } from "../../base/errors.js";
import { checkJson } from "../../base/json-text.js";
import { filterInputOf, hasLabels, type Matchable } from "../../config/match.js";
import { checkPayloadSize } from "../../ingest/publish/catalogue-check.js";
import { checkPattern, patternsMatching } from "../../model/event-types.js";
import { payloadLimitOf } from "../../model/project.js";
import type { Call } from "../common/service.js";
import type { ServiceParts } from "../parts.js";
import { labelFiltersOf } from "./subscription-settings.js";

/** What a dry run is tried on: a stored event, or a payload alone. */
export async function sampleOf(
  { payloadJson, eventId }: { payloadJson?: string; eventId?: string },
  { project, logScope }: Call,
  { store, configs }: ServiceParts,
): Promise<Matchable> {
  if ((payloadJson === undefined) === !eventId) throw invalidField("payload_json", "give either this or event_id");
  if (payloadJson === undefined)
    return found("event", eventId ?? "", await store.events.get(logScope.project, eventId ?? ""));
  const payload = Buffer.from(payloadJson);
  checkPayloadSize({ payload }, payloadLimitOf((await configs.current(project)).project));
  checkJson("payload_json", payloadJson);
  return { payload };
}

/** Why the settings would not match the sample; nothing if they would. */
export async function mismatchOf(request: DryRunSubscriptionRequest, call: Call, parts: ServiceParts) {
  const { eventType = "*", channel, filterExpression, eventId } = request;
  const { expressions, box } = parts;
  checkPattern("event_type", eventType);
  const labelFilters = labelFiltersOf(request.labelFilters);
  if (filterExpression) await expressions.checkFilter(call.project, "filter_expression", filterExpression);
  const sample = await sampleOf(request, call, parts);
  if (eventId) {
    if (!patternsMatching(sample.type).includes(eventType)) return `its type is not ${eventType}`;
    if (channel && channel !== sample.channel) return `its channel is not ${channel}`;
    if (
      !hasLabels(
        { labelFilters, matchesAnyLabel: request.labelFilterMode === LabelFilterMode.ANY || undefined },
        sample.labels,
      )
    )
      return "it lacks the labels";
  }
  if (!filterExpression) return undefined;
  const verdict = await expressions.filter(call.project, filterExpression, filterInputOf(sample, box));
  if ("cutOff" in verdict) return `the filter was cut off: ${verdict.cutOff}`;
  if (verdict.matches) return undefined;
  return verdict.error ? `the filter cannot be applied: ${verdict.error}` : "the filter is false";
}
