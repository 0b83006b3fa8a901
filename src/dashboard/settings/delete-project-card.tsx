import { ProjectService } from "@api/project_pb.js";
import { useCall } from "../client/use-call.js";
import { useSession } from "../shell/session.js";
import { DialogButton, FormDialog } from "../ui/dialog.js";
import { TextField } from "../ui/fields.js";
import type { FormValues } from "../ui/form.js";
import { Card } from "../ui/page.js";
import { useOtherProject } from "./use-other-project.js";

const TITLE = "Delete this project";
const CONSEQUENCE = "Its keys and deliveries stop at once, and its data is removed for good.";

export function DeleteProjectCard() {
  const call = useCall();
  const { id, name } = useSession().project;
  const openOtherProject = useOtherProject();
  if (id === "default") return <Card title={TITLE} description="The default project cannot be deleted." />;
  if (!openOtherProject) return <Card title={TITLE} description="Your only project cannot be deleted." />;

  const remove = async (values: FormValues) => {
    if (values.text("name") !== name.trim()) throw new Error("That is not this project's name.");
    await call(ProjectService.method.deleteProject, { id });
    await openOtherProject();
  };
  const question = (close: () => void) => (
    <FormDialog
      title={`Delete ${name}?`}
      submitLabel="Delete project"
      done="Project deleted"
      isDestructive
      onSubmit={remove}
      onClose={close}
    >
      <p>{CONSEQUENCE}</p>
      <TextField name="name" label="Type the project's name" required />
    </FormDialog>
  );
  const button = (
    <DialogButton variant="danger" dialog={question}>
      Delete project
    </DialogButton>
  );
  return <Card title={TITLE} description={CONSEQUENCE} actions={button} />;
}
