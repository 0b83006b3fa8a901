import { type Attempt, AttemptResult } from "@api/common_pb.js";
import { type Delivery, DeliveryService } from "@api/delivery_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { useEffect, useRef } from "react";
import { Badge } from "../ui/badge.js";
import { formatDuration } from "../ui/format.js";
import { Card } from "../ui/page.js";
import { CodeBlock } from "../ui/payload-viewer.js";
import { Empty, QueryState } from "../ui/states.js";
import { Time } from "../ui/time.js";
import { outcomeOf } from "./words.js";

/** As many as the server keeps. */
const MOST_ATTEMPTS = 200;

export function AttemptTimeline({ delivery }: { delivery: Delivery }) {
  const query = useQuery(DeliveryService.method.listAttempts, { id: delivery.id, limit: MOST_ATTEMPTS });
  const { refetch } = query;
  const lastId = delivery.lastAttempt?.id;
  const readForId = useRef(lastId);
  useEffect(() => {
    if (readForId.current !== lastId) refetch();
    readForId.current = lastId;
  }, [lastId, refetch]);

  return (
    <Card title="Attempts">
      <QueryState query={query}>
        {({ data }) =>
          data.length === 0 ? (
            <Empty title="No attempt has been made" />
          ) : (
            <ol className="timeline">
              {data.map((attempt, index) => (
                <AttemptEntry
                  key={attempt.id}
                  attempt={attempt}
                  method={delivery.request?.method}
                  isOpen={index === 0}
                />
              ))}
            </ol>
          )
        }
      </QueryState>
    </Card>
  );
}

function responseText({ responseStatus, responseHeaders, responseBody, error }: Attempt): string {
  if (!responseStatus) return error ?? "No answer arrived.";
  const head = [`HTTP ${responseStatus}`, ...Object.entries(responseHeaders).map((header) => header.join(": "))];
  return [head.join("\n"), responseBody].filter(Boolean).join("\n\n");
}

function AttemptEntry({ attempt, method, isOpen }: { attempt: Attempt; method?: string; isOpen: boolean }) {
  const tone = attempt.result === AttemptResult.HTTP_2XX ? "success" : "danger";
  return (
    <li className={`tone-${tone}`}>
      <details open={isOpen}>
        <summary className="attempt-summary">
          <span>Attempt {attempt.attemptNumber}</span> <Badge tone={tone}>{outcomeOf(attempt)}</Badge>{" "}
          <span className="muted">
            {formatDuration(attempt.durationMs)} · <Time value={attempt.at} isAbsolute />
          </span>
        </summary>
        <div className="stack">
          <code>
            {method} {attempt.url}
          </code>
          <CodeBlock label={`Response to attempt ${attempt.attemptNumber}`}>{responseText(attempt)}</CodeBlock>
        </div>
      </details>
    </li>
  );
}
