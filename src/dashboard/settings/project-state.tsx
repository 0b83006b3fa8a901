import { type Project, ProjectService, UpdateProjectRequestSchema } from "@api/project_pb.js";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { useQuery } from "@connectrpc/connect-query";
import { type ReactNode, useState } from "react";
import { useCall } from "../client/use-call.js";
import { changesTo } from "../configuration/changes.js";
import { useSession } from "../shell/session.js";
import { QueryState } from "../ui/states.js";

type ProjectEdit = Omit<MessageInitShape<typeof UpdateProjectRequestSchema>, "$typeName">;

/** Loads the present project afresh, since a form reads its values only once. */
export function ProjectState({ children }: { children: (project: Project) => ReactNode }) {
  const query = useQuery(ProjectService.method.getProject, { id: useSession().project.id }, { gcTime: 0 });
  return (
    <div className="stack settings-forms">
      <QueryState query={query}>{({ project }) => project && children(project)}</QueryState>
    </div>
  );
}

/** Returns a function that sends what a form has changed since it was shown or last saved. */
export function useSaveProject(project: Project) {
  const call = useCall();
  const [saved, setSaved] = useState<{ id: string }>(project);
  return async (edited: ProjectEdit) => {
    await call(ProjectService.method.updateProject, changesTo(UpdateProjectRequestSchema, saved, edited));
    setSaved({ ...edited, id: project.id });
  };
}
