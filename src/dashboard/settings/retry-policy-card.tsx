import type { Project } from "@api/project_pb.js";
import { RetryPolicyFields, readRetryPolicy } from "../configuration/retry-policy-fields.js";
import { RetrySchedule } from "../configuration/retry-schedule.js";
import { useAbilities } from "../shell/abilities.js";
import { Form, type FormValues } from "../ui/form.js";
import { Card } from "../ui/page.js";
import { useSaveProject } from "./project-state.js";

export function RetryPolicyCard({ project }: { project: Project }) {
  const { mayAdminister } = useAbilities();
  const save = useSaveProject(project);
  const submit = (values: FormValues) => save({ retryPolicy: readRetryPolicy(values) });
  return (
    <Card title="Default retry policy" description="Endpoints, subscriptions and hooks override it, field by field.">
      {mayAdminister ? (
        <Form submitLabel="Save policy" done="Retry policy saved" onSubmit={submit}>
          <RetryPolicyFields policy={project.retryPolicy} />
        </Form>
      ) : (
        <RetrySchedule layers={[project.retryPolicy]} />
      )}
    </Card>
  );
}
