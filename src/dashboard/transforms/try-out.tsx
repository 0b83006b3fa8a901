import { EventService } from "@api/event_pb.js";
import { TransformService } from "@api/transform_pb.js";
import { skipToken, useQuery } from "@connectrpc/connect-query";
import { memo, useState } from "react";
import { errorMessage } from "../client/errors.js";
import { useSettled } from "../configuration/use-settled.js";
import { MatchVerdict, type Selector } from "../subscriptions/match-verdict.js";
import { SelectField, TextAreaField } from "../ui/fields.js";
import { PayloadViewer } from "../ui/payload-viewer.js";
import { Loading, Notice, QueryState } from "../ui/states.js";

const TYPED = "typed";

/** With neither, the payload is sent as it is. */
interface Reshaping {
  expression?: string;
  transformId?: string;
}

const Result = memo(({ expression, transformId, payloadJson }: Reshaping & { payloadJson?: string }) => {
  const transform = expression ? { expression } : transformId && { transformId };
  const { data, error } = useQuery(
    TransformService.method.dryRunTransform,
    transform && payloadJson ? { ...transform, payloadJson } : skipToken,
    { gcTime: 0 },
  );
  if (!payloadJson) return <p className="muted">There is no JSON payload to transform.</p>;
  if (!transform) return <p className="muted">Without a transform, the payload is sent as it is.</p>;
  const problem = error ? errorMessage(error) : data?.error;
  if (problem) return <Notice tone="warning">{problem}</Notice>;
  return data ? <PayloadViewer label="Result" payload={data.payloadJson} /> : <Loading />;
});

/** The latest events whose type fits a subscription's pattern. */
function useRecentEvents(pattern: string) {
  const isExact = !pattern.endsWith("*");
  const query = useQuery(
    EventService.method.listEvents,
    { type: isExact ? pattern : "" },
    { staleTime: Infinity, gcTime: 0 },
  );
  const events = query.data?.data.filter(({ type = "" }) => isExact || type.startsWith(pattern.slice(0, -1)));
  return { data: events, error: query.error, refetch: query.refetch };
}

/** Shows what a recent event's payload, or a typed one, would be sent as. Nothing is sent. */
export function TryOut({ selector, expression, transformId }: Reshaping & { selector?: Selector }) {
  const settledSelector = useSettled(selector);
  const recent = useRecentEvents(settledSelector?.eventType ?? "");
  const [choice, setChoice] = useState("");
  const [typed, setTyped] = useState("");
  const settledTyped = useSettled(typed);
  const settledExpression = useSettled(expression);
  const eventId = choice === TYPED ? undefined : (recent.data?.find(({ id }) => id === choice) ?? recent.data?.[0])?.id;
  const sample = useQuery(EventService.method.getEvent, eventId ? { id: eventId } : skipToken);
  const payloadJson = eventId ? sample.data?.event?.payloadJson : settledTyped.trim();
  return (
    <QueryState query={recent}>
      {(events) => (
        <>
          <SelectField
            name="sample"
            label="Sample"
            hint={selector && (eventId ? "Recent events of this type." : "Only the filter applies to a typed payload.")}
            options={[
              ...events.map(({ id, type }) => ({ value: id, label: `${type ?? "No type"} · ${id}` })),
              { value: TYPED, label: "A payload that I type" },
            ]}
            value={eventId ?? TYPED}
            onChange={(event) => setChoice(event.target.value)}
          />
          <div className="columns">
            {eventId ? (
              <div className="stack">
                <h3>Payload</h3>
                <QueryState query={sample}>
                  {({ event }) => <PayloadViewer label="Payload" payload={event?.payloadJson ?? event?.payloadBytes} />}
                </QueryState>
              </div>
            ) : (
              <TextAreaField
                name="samplePayload"
                label="Payload"
                value={typed}
                onChange={(event) => setTyped(event.target.value)}
              />
            )}
            <div className="stack">
              <h3>Result</h3>
              {settledSelector && (eventId || payloadJson) && (
                <MatchVerdict selector={settledSelector} sample={eventId ? { eventId } : { payloadJson }} />
              )}
              {!sample.isLoading && (
                <Result expression={settledExpression} transformId={transformId} payloadJson={payloadJson} />
              )}
            </div>
          </div>
        </>
      )}
    </QueryState>
  );
}
