import { type DryRunSubscriptionRequestSchema, SubscriptionService } from "@api/subscription_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { errorMessage } from "../client/errors.js";
import type { RequestFields } from "../client/request-fields.js";
import { Loading, Notice } from "../ui/states.js";

type Request = RequestFields<typeof DryRunSubscriptionRequestSchema>;
export type Selector = Omit<Request, "eventId" | "payloadJson" | "$typeName">;

export function MatchVerdict({ selector, sample }: { selector: Selector; sample: Request }) {
  const { eventType, channel, labelFilters, labelFilterMode, filterExpression } = selector;
  const request = { eventType, channel, labelFilters, labelFilterMode, filterExpression, ...sample };
  const { data, error } = useQuery(SubscriptionService.method.dryRunSubscription, request, { gcTime: 0 });
  if (error) return <Notice tone="warning">{errorMessage(error)}</Notice>;
  if (!data) return <Loading />;
  return data.matches ? (
    <Notice tone="success">It matches.</Notice>
  ) : (
    <Notice tone="warning">It does not match: {data.reason}.</Notice>
  );
}
