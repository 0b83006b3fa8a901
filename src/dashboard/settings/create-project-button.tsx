import { type Project, ProjectService } from "@api/project_pb.js";
import { useState } from "react";
import { useCall } from "../client/use-call.js";
import { useSession } from "../shell/session.js";
import { Secret, SecretDialog } from "../ui/copy.js";
import { DialogButton, FormDialog } from "../ui/dialog.js";
import { TextField } from "../ui/fields.js";
import type { FormValues } from "../ui/form.js";

export function CreateProjectButton() {
  const call = useCall();
  const { switchProject } = useSession();
  const [created, setCreated] = useState<Project>();

  async function create(values: FormValues) {
    setCreated((await call(ProjectService.method.createProject, { name: values.text("name") })).project);
  }

  const form = (close: () => void) => (
    <FormDialog title="New project" submitLabel="Create project" onSubmit={create} onClose={close}>
      <TextField name="name" label="Name" hint="It has its own keys, people and data. You are its owner." required />
    </FormDialog>
  );
  return (
    <>
      <DialogButton dialog={form}>New project</DialogButton>
      {created?.apiKey && (
        <SecretDialog
          title="Project created"
          label="live key"
          value={created.apiKey}
          onClose={() => switchProject(created.id)}
        >
          {created.testApiKey && <Secret label="test key" value={created.testApiKey} />}
        </SecretDialog>
      )}
    </>
  );
}
