import { type CapturedRequest, HookService, RequestStatus } from "@api/hook_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { useCall } from "../client/use-call.js";
import { useAbilities } from "../shell/abilities.js";
import { ActionButton } from "../ui/action-button.js";
import { Badge } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { Card, DefinitionList } from "../ui/page.js";
import { Notice, QueryState } from "../ui/states.js";
import { Time } from "../ui/time.js";
import { RequestBody } from "./request-body.js";
import { RequestRelays } from "./request-relays.js";

type OnOpen = (requestId: string) => void;

function Signature({ request }: { request: CapturedRequest }) {
  if (request.status === RequestStatus.REJECTED) return <Badge tone="danger">Rejected</Badge>;
  return request.isVerified ? <Badge tone="success">Verified</Badge> : <Badge>Not checked</Badge>;
}

/** A name with a list of values gets a row for each. */
function Pairs({ title, values }: { title: string; values: Record<string, unknown> }) {
  const items = Object.entries(values).flatMap(([name, value]) =>
    [value].flat().map((each): [string, string] => [name, String(each) || " "]),
  );
  return (
    <section className="stack" aria-label={title}>
      <h3>{title}</h3>
      {items.length === 0 ? (
        <p className="muted">None.</p>
      ) : (
        <div className="mono">
          <DefinitionList items={items} />
        </div>
      )}
    </section>
  );
}

function RequestCard({ request, onOpen }: { request: CapturedRequest; onOpen: OnOpen }) {
  const call = useCall();
  const { mayManage } = useAbilities();
  const { id, hookId, eventId, replayOf, error } = request;
  const isRejected = request.status === RequestStatus.REJECTED;

  async function replay() {
    const reply = await call(HookService.method.replayCapturedRequest, { id: hookId, requestId: id });
    if (reply.request) onOpen(reply.request.id);
  }

  const replayButton = mayManage && !isRejected && request.bodyUrl && (
    <ActionButton action={replay} done="Request replayed">
      Replay
    </ActionButton>
  );
  const original = replayOf && (
    <Button size="small" onClick={() => onOpen(replayOf)}>
      Open the original
    </Button>
  );
  return (
    <Card title={`${request.method} /${request.stream ?? ""}`} description={<code>{id}</code>} actions={replayButton}>
      {error && (
        <Notice tone={isRejected ? "danger" : "warning"}>
          {isRejected ? "Rejected, and not relayed" : "Not published"}: {error}
        </Notice>
      )}
      <DefinitionList
        items={[
          ["Received", <Time key="received" value={request.createdAt} isAbsolute />],
          ["From", request.sourceIp],
          ["Signature", <Signature key="signature" request={request} />],
          ["Type", request.type],
          ["A replay", original],
        ]}
      />
      {eventId && <RequestRelays eventId={eventId} />}
      <RequestBody request={request} />
      <Pairs title="Query" values={request.query ?? {}} />
      <Pairs title="Headers" values={request.headers} />
    </Card>
  );
}

export function RequestDetail({ hookId, requestId, onOpen }: { hookId: string; requestId: string; onOpen: OnOpen }) {
  const query = useQuery(HookService.method.getCapturedRequest, { id: hookId, requestId });
  return (
    <section className="stack" aria-label="Open request">
      <QueryState query={query}>
        {({ request }) => request && <RequestCard request={request} onOpen={onOpen} />}
      </QueryState>
    </section>
  );
}
