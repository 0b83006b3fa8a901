import { type CapturedRequest, HookService, RequestStatusSchema } from "@api/hook_pb.js";
import { useState } from "react";
import { usePagedList } from "../client/use-paged-list.js";
import { enumOptions, enumValue } from "../ui/enums.js";
import { FilterBar, SelectFilter, TextFilter, useFilters } from "../ui/filters.js";
import { Empty } from "../ui/states.js";
import { type Column, PagedTable } from "../ui/table.js";
import { Time } from "../ui/time.js";
import { POLLING } from "./polling.js";
import { RequestDetail } from "./request-detail.js";
import { RequestOutcome } from "./request-outcome.js";

export function RequestInspector({ hookId }: { hookId: string }) {
  const filters = useFilters("status", "stream");
  const choice = useFilters("request");
  const { status, stream } = filters.values;
  const requests = usePagedList(
    HookService.method.listCapturedRequests,
    { id: hookId, status: enumValue(RequestStatusSchema, status), stream, limit: 15 },
    POLLING,
  );
  // The first request to be seen stays open, so that later arrivals do not replace what is being read.
  const [firstSeenId, setFirstSeenId] = useState<string>();
  if (!firstSeenId && requests.data?.[0]) setFirstSeenId(requests.data[0].id);
  const openId = choice.values.request || firstSeenId;
  const open = (id: string) => choice.set("request", id);

  const columns: Column<CapturedRequest>[] = [
    {
      header: "Request",
      kind: "wide",
      cell: ({ id, method, type, stream }) => (
        <button type="button" className="request-choice" aria-current={id === openId} onClick={() => open(id)}>
          <strong>{method}</strong> {type ?? `/${stream ?? ""}`}
        </button>
      ),
    },
    { header: "Outcome", cell: (request) => <RequestOutcome request={request} /> },
    { header: "Received", cell: (request) => <Time value={request.createdAt} /> },
  ];
  const empty = filters.isFiltered ? (
    <Empty title="No request matches these filters" />
  ) : (
    <Empty title="Waiting for the first request">Send one to the URL above, and it appears here.</Empty>
  );
  return (
    <div className="inspector">
      <div className="stack request-list">
        <FilterBar filters={filters}>
          <SelectFilter filters={filters} name="status" label="Status" options={enumOptions(RequestStatusSchema)} />
          <TextFilter filters={filters} name="stream" label="Stream" />
        </FilterBar>
        <PagedTable label="Requests" list={requests} columns={columns} empty={empty} />
      </div>
      {openId && <RequestDetail key={openId} hookId={hookId} requestId={openId} onOpen={open} />}
    </div>
  );
}
