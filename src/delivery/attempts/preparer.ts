import type { SecretBox } from "../../base/secret-box.js";
import { filterInputOf } from "../../config/match.js";
import type { ProjectConfig } from "../../config/project-config.js";
import type { Expressions } from "../../expressions/expressions.js";
import { NO_DEADLINE } from "../../expressions/job.js";
import type { DeliveryRow, DlqReason } from "../../model/delivery.js";
import type { EventContent, SentContent } from "../../model/event.js";
import { payloadLimitOf } from "../../model/project.js";

export type Prepared = { content: SentContent } | { reason: DlqReason; error?: string } | "unmatched";

/**
 * Turns an event's content into what one delivery sends: it applies a filter that was put off, and the transform.
 * Without a `deadline` it waits for a sandbox as long as it takes, and the caller bounds how many deliveries do so.
 */
export type Preparer = (
  row: DeliveryRow,
  content: EventContent | undefined,
  config: ProjectConfig,
  deadline?: number,
) => Prepared | Promise<Prepared>;

export function createPreparer(expressions: Expressions, box: SecretBox): Preparer {
  async function transform(
    id: string,
    content: EventContent,
    config: ProjectConfig,
    deadline: number,
  ): Promise<Prepared> {
    const expression = config.transforms.byId.get(id)?.expression;
    if (!expression) return { reason: "transform_failed", error: `its transform ${id} was deleted` };
    if (content.isBinary) return { reason: "transform_failed", error: "a transform needs a JSON payload" };
    const result = await expressions.transform(
      config.project._id,
      expression,
      content.payload,
      payloadLimitOf(config.project),
      deadline,
    );
    return "error" in result
      ? { reason: "transform_failed", error: result.error }
      : { content: { ...content, payload: result.payload, isTransformed: true } };
  }

  const reshape = (id: string | undefined, content: EventContent, config: ProjectConfig, deadline: number) =>
    id ? transform(id, content, config, deadline) : { content };

  /** The first of the subscriptions whose filter matches gives the transform. */
  async function choose(
    ids: string[],
    content: EventContent,
    config: ProjectConfig,
    deadline: number,
  ): Promise<Prepared> {
    const input = filterInputOf(content, box);
    for (const id of ids) {
      const subscription = config.subscriptions.get(id);
      if (!subscription)
        return { reason: "filter_failed", error: "its subscription was deleted before the filter could be applied" };
      const source = subscription.filterExpression;
      const verdict = source
        ? await expressions.filter(config.project._id, source, input, deadline)
        : { matches: true };
      if ("cutOff" in verdict) return { reason: "filter_failed", error: verdict.cutOff };
      if (verdict.matches) return reshape(subscription.transform, content, config, deadline);
    }
    return "unmatched";
  }

  return (row, content, config, deadline = NO_DEADLINE) => {
    if (!content || content.erasedAt) return { reason: "payload_not_found" };
    if (row.unfiltered) return choose(row.unfiltered, content, config, deadline);
    const owner = config.subscriptions.get(row.subscription ?? "") ?? config.hooks.byId.get(row.hook ?? "") ?? row;
    return reshape(owner.transform, content, config, deadline);
  };
}
