import { type Application, ApplicationService } from "@api/application_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { useCall } from "../client/use-call.js";
import { DeleteButton } from "../configuration/delete-button.js";
import { EnabledBadge } from "../configuration/enabled-badge.js";
import { RecordPage } from "../configuration/record-page.js";
import { AddEndpointButton } from "../endpoints/add-endpoint-button.js";
import { EndpointsTable } from "../endpoints/endpoints-table.js";
import { useAbilities } from "../shell/abilities.js";
import { LinkButton } from "../ui/button.js";
import { Copyable } from "../ui/copy.js";
import { DialogButton } from "../ui/dialog.js";
import { withQuery } from "../ui/filters.js";
import { countOf, formatCount } from "../ui/format.js";
import { Card, DefinitionList, PageHeader } from "../ui/page.js";
import { Notice } from "../ui/states.js";
import { Time } from "../ui/time.js";
import { ApplicationDialog, RATE_LIMITS } from "./application-dialog.js";
import { PortalLinkButton } from "./portal-link-button.js";

const BACK = { href: "/applications", label: "Applications" };

function ApplicationView({ application }: { application: Application }) {
  const { mayManage } = useAbilities();
  const call = useCall();
  const { id, name, externalId, isDisabled, disabledReason, metadata = {} } = application;
  const limits = RATE_LIMITS.filter(([field]) => application[field]).map(
    ([field, period]) => `${formatCount(application[field])} ${period}`,
  );
  const actions = mayManage && (
    <>
      <PortalLinkButton id={id} />
      <DialogButton dialog={(close) => <ApplicationDialog application={application} onClose={close} />}>
        Edit
      </DialogButton>
      <DeleteButton
        noun="application"
        listPath={BACK.href}
        action={() => call(ApplicationService.method.deleteApplication, { id })}
      >
        This deletes {name} with its {countOf(application.totalEndpoints, "endpoint")}. Its waiting deliveries are given
        up, and its portal links stop working.
      </DeleteButton>
    </>
  );
  const deliveries = (
    <LinkButton size="small" href={withQuery("/deliveries", { application: id })}>
      View deliveries
    </LinkButton>
  );
  return (
    <>
      <PageHeader title={name} back={BACK} badge={<EnabledBadge isEnabled={!isDisabled} />} actions={actions} />
      {isDisabled && (
        <Notice tone="warning">
          Disabled: its endpoints get no deliveries. {disabledReason && `Reason: ${disabledReason}`}
        </Notice>
      )}
      <div className="columns">
        <Card title="Activity" actions={deliveries}>
          <DefinitionList
            items={[
              ["Delivered", formatCount(application.totalMessagesSent)],
              ["Given up", formatCount(application.totalMessagesFailed)],
              ["Last event", <Time key="last" value={application.lastEventAt} />],
            ]}
          />
        </Card>
        <Card title="Settings">
          <DefinitionList
            items={[
              ["Id", <Copyable key="id" label="application id" text={id} />],
              ["External id", externalId && <Copyable label="external id" text={externalId} />],
              ["Rate limits", limits.join(", ") || "None"],
              ["Metadata", Object.keys(metadata).length > 0 && <code>{JSON.stringify(metadata)}</code>],
            ]}
          />
        </Card>
      </div>
      <Card title="Endpoints" actions={mayManage && <AddEndpointButton applicationId={id} />}>
        <EndpointsTable filter={{ applicationId: id }} />
      </Card>
    </>
  );
}

export function ApplicationPage({ id }: { id: string }) {
  const query = useQuery(ApplicationService.method.getApplication, { id });
  return (
    <RecordPage title="Application" back={BACK} query={query}>
      {({ application }) => application && <ApplicationView application={application} />}
    </RecordPage>
  );
}
