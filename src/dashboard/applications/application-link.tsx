import { ApplicationService } from "@api/application_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { Link } from "wouter";

export function ApplicationLink({ id }: { id: string }) {
  const application = useQuery(ApplicationService.method.getApplication, { id }).data?.application;
  return (
    <Link href={`/applications/${id}`}>
      {application?.name ?? id}
      {application?.isDisabled && " (disabled)"}
    </Link>
  );
}
