import type { Project } from "@api/project_pb.js";
import { CheckboxField, TextField } from "../ui/fields.js";
import { Form, type FormValues } from "../ui/form.js";
import { useSaveProject } from "./project-state.js";

const AMOUNTS = [
  { name: "retentionDays", label: "Retention (days)", hint: "For finished events and deliveries.", min: 1 },
  { name: "maxAgeDays", label: "Maximum age (days)", hint: "Also removes what waits or is dead. 0 is never.", min: 0 },
  { name: "maxPayloadBytes", label: "Payload limit (bytes)", hint: "At most 5,242,880 (5 MiB).", min: 1 },
] as const;

const readProject = (values: FormValues) => ({
  name: values.text("name"),
  requireEventTypes: values.checked("requireEventTypes"),
  ...Object.fromEntries(AMOUNTS.map(({ name }) => [name, values.number(name)])),
});

export function ProjectForm({ project }: { project: Project }) {
  const save = useSaveProject(project);
  return (
    <Form submitLabel="Save project" done="Project saved" onSubmit={(values) => save(readProject(values))}>
      <TextField name="name" label="Name" defaultValue={project.name} required />
      <div className="columns">
        {AMOUNTS.map((field) => (
          <TextField key={field.name} {...field} type="number" defaultValue={project[field.name]} required />
        ))}
      </div>
      <CheckboxField
        name="requireEventTypes"
        label="Require event types"
        hint="Refuses an event whose type is not in the catalogue."
        defaultChecked={project.requireEventTypes}
      />
    </Form>
  );
}
