import type { Project } from "@api/project_pb.js";
import { useAbilities } from "../shell/abilities.js";
import { Copyable } from "../ui/copy.js";
import { countOf, formatBytes } from "../ui/format.js";
import { Card, DefinitionList } from "../ui/page.js";
import { DeleteProjectCard } from "./delete-project-card.js";
import { ProjectForm } from "./project-form.js";
import { ProjectState } from "./project-state.js";
import { RetryPolicyCard } from "./retry-policy-card.js";
import { SigningSecretCard } from "./signing-secret-card.js";

function ProjectFacts({ project }: { project: Project }) {
  return (
    <DefinitionList
      items={[
        ["Name", project.name],
        ["Retention", countOf(project.retentionDays, "day")],
        ["Maximum age", project.maxAgeDays > 0 && countOf(project.maxAgeDays, "day")],
        ["Payload limit", formatBytes(project.maxPayloadBytes)],
        ["Event types", project.requireEventTypes ? "Only those in the catalogue" : "Any"],
      ]}
    />
  );
}

export function ProjectTab() {
  const { mayManage, mayAdminister, isOwner } = useAbilities();
  return (
    <ProjectState>
      {(project) => (
        <>
          <Card title="General" actions={<Copyable text={project.id} label="project id" />}>
            {mayAdminister ? <ProjectForm project={project} /> : <ProjectFacts project={project} />}
          </Card>
          <RetryPolicyCard project={project} />
          {mayManage && <SigningSecretCard />}
          {isOwner && <DeleteProjectCard />}
        </>
      )}
    </ProjectState>
  );
}
