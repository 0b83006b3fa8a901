import { ProjectService } from "@api/project_pb.js";
import { useCall } from "../client/use-call.js";
import { TextField } from "../ui/fields.js";
import { Form } from "../ui/form.js";
import { EntryPage } from "./entry-page.js";
import { SignOutButton } from "./sign-out-button.js";

export function NoProjectPage() {
  const call = useCall();
  return (
    <EntryPage title="You are in no project" description="Create one, or open an invitation's link.">
      <Form
        submitLabel="Create project"
        secondary={<SignOutButton />}
        onSubmit={(values) => call(ProjectService.method.createProject, { name: values.text("name") })}
      >
        <TextField name="name" label="Name" required />
      </Form>
    </EntryPage>
  );
}
