import { type Hook, HookDirection, HookDirectionSchema, HookService } from "@api/hook_pb.js";
import { Link, useLocation } from "wouter";
import { useCall } from "../api/use-call.js";
import { GracePeriodField } from "../settings/grace-period-field.js";
import { SecretFormButton } from "../settings/secret-form-button.js";
import { useAbilities } from "../shell/abilities.js";
import { ActionButton } from "../ui/action-button.js";
import { Copyable } from "../ui/copy.js";
import { DialogButton, FormDialog } from "../ui/dialog.js";
import { enumLabel } from "../ui/enums.js";
import type { FormValues } from "../ui/form.js";
import { formatCount } from "../ui/format.js";
import { Card, DefinitionList } from "../ui/page.js";
import { Time } from "../ui/time.js";
import { providerName } from "./verification-fields.js";

function Upkeep({ hook: { id, name } }: { hook: Hook }) {
  const call = useCall();
  const [, navigate] = useLocation();
  const rotation = (values: FormValues) => ({ id, gracePeriodSeconds: values.number("gracePeriodSeconds") });

  async function remove() {
    await call(HookService.method.deleteHook, { id });
    navigate("/hooks");
  }

  const rotateUrl = (close: () => void) => (
    <FormDialog
      title="Rotate the URL"
      submitLabel="Rotate"
      done="The hook has a new URL"
      onSubmit={(values) => call(HookService.method.rotateHookToken, rotation(values))}
      onClose={close}
    >
      <p>The URL gets a new token. Every sender needs the new URL.</p>
      <GracePeriodField subject="URL" defaultSeconds={0} />
    </FormDialog>
  );

  return (
    <div className="row">
      <DialogButton dialog={rotateUrl}>Rotate URL</DialogButton>
      <SecretFormButton
        title="Rotate the signing secret"
        fields={<GracePeriodField subject="secret" defaultSeconds={3600} />}
        submitLabel="Rotate"
        secretLabel="signing secret"
        makeSecret={async (values) => (await call(HookService.method.rotateHookSecret, rotation(values))).secret}
      >
        Rotate signing secret
      </SecretFormButton>
      <ActionButton
        variant="danger"
        action={remove}
        done="Hook deleted"
        confirm={{ title: `Delete ${name}?`, body: "Its URL stops working, and its waiting relays are given up." }}
      >
        Delete hook
      </ActionButton>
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
