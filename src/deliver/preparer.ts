import type { SecretBox } from "../base/secret-box.js";
import type { Expressions, FilterInput } from "../expressions/expressions.js";
import type { DeliveryRow, DlqReason } from "../store/delivery-doc.js";
import type { EventContent } from "../store/events.js";
import type { ProjectConfig } from "../store/project-config.js";
import { payloadLimitOf } from "../store/projects.js";
import { openHeaders } from "./custom-headers.js";

export type SentContent = EventContent & { isTransformed?: true };
export type Prepared = { content: SentContent } | { reason: DlqReason; error?: string } | "unmatched";

/** Turns an event's content into what one delivery sends: it applies a filter that was put off, and the transform. */
export type Preparer = (
  row: DeliveryRow,
  content: EventContent | undefined,
  config: ProjectConfig,
) => Prepared | Promise<Prepared>;

export function filterInputOf(
  { payload, isBinary, type, labels = [], headers }: EventContent,
  box: SecretBox,
): FilterInput {
  return { payload: isBinary ? undefined : payload, type, labels, headers: openHeaders(headers, box) };
}

export function createPreparer(expressions: Expressions, box: SecretBox): Preparer {
  async function transform(id: string, content: EventContent, config: ProjectConfig): Promise<Prepared> {
    const expression = config.transforms.byId.get(id)?.expression;
    if (!expression) return { reason: "transform_failed", error: `its transform ${id} was deleted` };
    if (content.isBinary) return { reason: "transform_failed", error: "a transform needs a JSON payload" };
    const result = await expressions.transform(
      config.project._id,
      expression,
      content.payload,
      payloadLimitOf(config.project),
    );
    return "error" in result
      ? { reason: "transform_failed", error: result.error }
      : { content: { ...content, payload: result.payload, isTransformed: true } };
  }

  async function filter(
    source: string | undefined,
    content: EventContent,
    config: ProjectConfig,
  ): Promise<Prepared | undefined> {
    const verdict = source
      ? await expressions.filter(config.project._id, source, filterInputOf(content, box))
      : { matches: true };
    if ("cutOff" in verdict) return { reason: "filter_failed", error: verdict.cutOff };
    return verdict.matches ? undefined : "unmatched";
  }

  return (row, content, config) => {
    if (!content || content.erasedAt) return { reason: "payload_not_found" };
    const subscription = config.subscriptions.get(row.subscription ?? "");
    const transformId = (subscription ?? config.hooks.byId.get(row.hook ?? "") ?? row).transform;
    const reshape = (): Prepared | Promise<Prepared> =>
      transformId ? transform(transformId, content, config) : { content };
    if (!row.unfiltered) return reshape();
    if (!subscription)
      return { reason: "filter_failed", error: "its subscription was deleted before the filter could be applied" };
    return filter(subscription.filterExpression, content, config).then((refusal) => refusal ?? reshape());
  };
}
