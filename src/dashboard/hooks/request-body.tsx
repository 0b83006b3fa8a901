import type { CapturedRequest } from "@api/hook_pb.js";
import { useQuery } from "@tanstack/react-query";
import { PayloadViewer } from "../ui/payload-viewer.js";
import { Notice, QueryState } from "../ui/states.js";

/** The link names the server's public address, and the page may reach only its own origin. */
async function fetchBody(link: string, signal: AbortSignal): Promise<Uint8Array> {
  const response = await fetch(link.slice(link.lastIndexOf("/hook-bodies/")), { signal });
  if (!response.ok) throw new Error(`The body could not be read (status ${response.status}).`);
  return new Uint8Array(await response.arrayBuffer());
}

function LinkedBody({ requestId, link }: { requestId: string; link: string }) {
  const body = useQuery({
    queryKey: ["request body", requestId],
    queryFn: ({ signal }) => fetchBody(link, signal),
    staleTime: "static",
    gcTime: 0,
  });
  return <QueryState query={body}>{(bytes) => <PayloadViewer label="Body" payload={bytes} />}</QueryState>;
}

export function RequestBody({ request: { id, bodyUrl, bodyNote } }: { request: CapturedRequest }) {
  return (
    <>
      <h3>Body</h3>
      {bodyNote && <Notice>{bodyNote}</Notice>}
      {bodyUrl && <LinkedBody requestId={id} link={bodyUrl} />}
    </>
  );
}
