import { type Project, ProjectService, type UpdateProjectRequestSchema } from "@api/project_pb.js";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { useQuery } from "@connectrpc/connect-query";
import { type ReactNode, useState } from "react";
import { useCall } from "../api/use-call.js";
import { useSession } from "../shell/session.js";
import { QueryState } from "../ui/states.js";
import { changedPaths } from "./changed-paths.js";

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
  const [saved, setSaved] = useState<object>(project);
  return async (edited: ProjectEdit) => {
    const paths = changedPaths(saved, edited);
    if (paths.length === 0) return;
    await call(ProjectService.method.updateProject, { ...edited, id: project.id, updateMask: { paths } });
    setSaved(edited);
  };
}
