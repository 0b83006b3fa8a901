import { type Hook, HookDirection, HookDirectionSchema, HookService } from "@api/hook_pb.js";
import { Link } from "wouter";
import { useCall } from "../client/use-call.js";
import { DeleteButton } from "../configuration/delete-button.js";
import { GracePeriodField } from "../settings/grace-period-field.js";
import { RotateSecretButton } from "../settings/rotate-secret-button.js";
import { useAbilities } from "../shell/abilities.js";
import { Copyable } from "../ui/copy.js";
import { DialogButton, FormDialog } from "../ui/dialog.js";
import { enumLabel } from "../ui/enums.js";
import { formatCount } from "../ui/format.js";
import { Card, DefinitionList } from "../ui/page.js";
import { Time } from "../ui/time.js";
import { providerName } from "./verification-fields.js";

function Upkeep({ hook: { id } }: { hook: Hook }) {
  const call = useCall();

  const rotateUrl = (close: () => void) => (
    <FormDialog
      title="Rotate the URL"
      submitLabel="Rotate"
      done="The hook has a new URL"
      onSubmit={(values) =>
        call(HookService.method.rotateHookToken, { id, gracePeriodSeconds: values.number("gracePeriodSeconds") })
      }
      onClose={close}
    >
      <p>The URL gets a new token. Every sender needs the new URL.</p>
      <GracePeriodField subject="URL" defaultSeconds={0} />
    </FormDialog>
  );

  return (
    <div className="row">
      <DialogButton dialog={rotateUrl}>Rotate URL</DialogButton>
      <RotateSecretButton rotate={(grace) => call(HookService.method.rotateHookSecret, { id, ...grace })} />
      <DeleteButton noun="hook" listPath="/hooks" action={() => call(HookService.method.deleteHook, { id })}>
        Its URL stops working, and its waiting relays are given up.
      </DeleteButton>
    </div>
  );
}

export function HookSettings({ hook }: { hook: Hook }) {
  const { mayManage } = useAbilities();
  const { direction, transformId, reportUrl, rateLimitPerSecond, verification } = hook;
  const targets = hook.targetUrls.map((url) => (
    <p key={url} className="mono">
      {url}
    </p>
  ));
  return (
    <>
      <Card>
        <DefinitionList
          items={[
            ["Id", <Copyable key="id" text={hook.id} label="id" />],
            ["Direction", enumLabel(HookDirectionSchema, direction)],
            ["Targets", targets.length > 0 ? targets : "None"],
            ["Publishes events", direction === HookDirection.INBOUND && (hook.publish ? "Yes" : "No")],
            ["Verification", providerName(verification?.provider)],
            ["Signature header", verification?.header],
            ["Transform", transformId && <Link href={`/transforms/${transformId}`}>{transformId}</Link>],
            ["Report URL", reportUrl && <code>{reportUrl}</code>],
            ["Rate limit", rateLimitPerSecond ? `${formatCount(rateLimitPerSecond)} a second` : "Unlimited"],
            ["Created", <Time key="created" value={hook.createdAt} isAbsolute />],
          ]}
        />
      </Card>
      {mayManage && <Upkeep hook={hook} />}
    </>
  );
}
