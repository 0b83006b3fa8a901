import { type Hook, HookService, UpdateHookRequestSchema } from "@api/hook_pb.js";
import { useState } from "react";
import { useLocation } from "wouter";
import { useCall } from "../client/use-call.js";
import { changesTo } from "../configuration/changes.js";
import { SecretDialog } from "../ui/copy.js";
import { DialogButton, FormDialog } from "../ui/dialog.js";
import type { FormValues } from "../ui/form.js";
import { HookFields, readHookFields } from "./hook-fields.js";

export function CreateHookButton() {
  const call = useCall();
  const [, navigate] = useLocation();
  const [created, setCreated] = useState<Hook>();

  async function create(values: FormValues) {
    const request = { ...readHookFields(values), direction: values.number("direction") };
    setCreated((await call(HookService.method.createHook, request)).hook);
  }

  return (
    <>
      <DialogButton
        variant="primary"
        dialog={(close) => (
          <FormDialog title="New hook" submitLabel="Create hook" isWide onSubmit={create} onClose={close}>
            <HookFields />
          </FormDialog>
        )}
      >
        New hook
      </DialogButton>
      {created?.secret && (
        <SecretDialog
          title="Hook created"
          label="signing secret"
          value={created.secret}
          onClose={() => navigate(`/hooks/${created.id}`)}
        >
          <p>
            Your targets check the <code>Hookwright-Signature</code> header with it.
          </p>
        </SecretDialog>
      )}
    </>
  );
}

export function EditHookDialog({ hook, onClose }: { hook: Hook; onClose: () => void }) {
  const call = useCall();
  // Edits are measured from what the form showed, so that a change made elsewhere meanwhile stays.
  const [shown] = useState(hook);

  const save = (values: FormValues) =>
    call(HookService.method.updateHook, changesTo(UpdateHookRequestSchema, shown, readHookFields(values)));
  return (
    <FormDialog title="Edit hook" submitLabel="Save" done="Hook saved" isWide onSubmit={save} onClose={onClose}>
      <HookFields hook={shown} />
    </FormDialog>
  );
}
