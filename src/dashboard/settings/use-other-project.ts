import { useSession } from "../shell/session.js";

/** Returns a function that opens another of the user's projects, or nothing if this is their only one. */
export function useOtherProject(): (() => Promise<void>) | undefined {
  const { user, project, switchProject } = useSession();
  const other = user.projects.find(({ id }) => id !== project.id);
  return other && (() => switchProject(other.id));
}
