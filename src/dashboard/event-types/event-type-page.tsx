import { type EventType, EventTypeService } from "@api/event_type_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { Link } from "wouter";
import { useCall } from "../client/use-call.js";
import { DeleteButton } from "../configuration/delete-button.js";
import { RecordPage } from "../configuration/record-page.js";
import { useAbilities } from "../shell/abilities.js";
import { DialogButton } from "../ui/dialog.js";
import { withQuery } from "../ui/filters.js";
import { countOf } from "../ui/format.js";
import { Card, DefinitionList, PageHeader } from "../ui/page.js";
import { PayloadViewer } from "../ui/payload-viewer.js";
import { Notice } from "../ui/states.js";
import { Time } from "../ui/time.js";
import { EventTypeBadges } from "./event-type-badges.js";
import { EventTypeDialog } from "./event-type-dialog.js";

const BACK = { href: "/event-types", label: "Event types" };

/** Only a web address becomes a link. */
function Documentation({ url }: { url: string }) {
  if (!/^https?:\/\//i.test(url)) return url;
  return (
    <a href={url} target="_blank" rel="noreferrer">
      {url}
    </a>
  );
}

function EventTypeView({ type }: { type: EventType }) {
  const { isPortal, mayManage } = useAbilities();
  const call = useCall();
  const { id, name, schema, examplePayload, documentationUrl } = type;
  const subscriptions = countOf(type.subscriptionCount, "subscription");
  const actions = mayManage && !isPortal && (
    <>
      <DialogButton dialog={(close) => <EventTypeDialog type={type} onClose={close} />}>Edit</DialogButton>
      <DeleteButton
        noun="event type"
        listPath={BACK.href}
        action={() => call(EventTypeService.method.deleteEventType, { id })}
      >
        This deletes {name}, and the {subscriptions} to exactly that type.
      </DeleteButton>
    </>
  );
  return (
    <>
      <PageHeader
        title={name}
        back={BACK}
        badge={<EventTypeBadges type={type} />}
        description={type.description}
        actions={actions}
      />
      {type.isDeprecated && <Notice tone="warning">This type is deprecated. {type.deprecatedMessage}</Notice>}
      <Card>
        <DefinitionList
          items={[
            ["Display name", type.displayName],
            ["Category", type.category],
            ["Documentation", documentationUrl && <Documentation url={documentationUrl} />],
            ["Used by", !isPortal && <Link href={withQuery("/subscriptions", { type: name })}>{subscriptions}</Link>],
            ["Changed", <Time key="changed" value={type.updatedAt} />],
          ]}
        />
      </Card>
      <div className="columns">
        <Card title={schema ? `Schema, version ${type.schemaVersion}` : "Schema"}>
          {schema ? (
            <PayloadViewer label="Schema" payload={schema} />
          ) : (
            <p className="muted">Any payload is allowed.</p>
          )}
        </Card>
        <Card title="Example">
          {examplePayload ? (
            <PayloadViewer label="Example" payload={examplePayload} />
          ) : (
            <p className="muted">There is none.</p>
          )}
        </Card>
      </div>
    </>
  );
}

export function EventTypePage({ id }: { id: string }) {
  const query = useQuery(EventTypeService.method.getEventType, { id });
  return (
    <RecordPage title="Event type" back={BACK} query={query}>
      {({ eventType }) => eventType && <EventTypeView type={eventType} />}
    </RecordPage>
  );
}
