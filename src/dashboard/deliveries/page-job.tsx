import type { Job } from "@api/job_pb.js";
import { useFilters } from "../ui/filters.js";
import { JobProgress } from "../ui/job-progress.js";

/** Returns a function that puts a job in the address, where `PageJob` finds it, also after a reload. */
export function useShowJob() {
  const { set } = useFilters("job");
  return (job: Job | undefined) => set("job", job?.id ?? "");
}

export function PageJob() {
  const { values, clear } = useFilters("job");
  return values.job && <JobProgress key={values.job} id={values.job} onDismiss={clear} />;
}
