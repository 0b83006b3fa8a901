import { type CapturedRequest, RequestStatus } from "@api/hook_pb.js";
import { Badge } from "../ui/badge.js";

/** How far a request got: refused, kept, or as far as its first target's latest answer. */
export function RequestOutcome({ request }: { request: CapturedRequest }) {
  const { status, forwardUrl, forwardStatusCode: answer, forwardError } = request;
  if (status === RequestStatus.REJECTED) return <Badge tone="danger">Rejected</Badge>;
  if (answer) return <Badge tone={answer < 300 ? "success" : "warning"}>Target {answer}</Badge>;
  if (forwardError) return <Badge tone="warning">No answer</Badge>;
  return forwardUrl ? <Badge tone="info">Accepted</Badge> : <Badge>Captured</Badge>;
}
