import { ApiKeyService } from "@api/api_key_pb.js";
import { MemberService } from "@api/member_pb.js";
import { type AuditEntry, ProjectService } from "@api/project_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { Link } from "wouter";
import { usePagedList } from "../client/use-paged-list.js";
import { FULL_PAGE } from "../configuration/record-field.js";
import type { Option } from "../ui/fields.js";
import { FilterBar, SelectFilter, TextFilter, useFilters, withQuery } from "../ui/filters.js";
import { Empty } from "../ui/states.js";
import { type Column, PagedTable } from "../ui/table.js";
import { Time } from "../ui/time.js";

const PERIODS = [
  { value: "PT1H", label: "Last hour" },
  { value: "P1D", label: "Last 24 hours" },
  { value: "P7D", label: "Last 7 days" },
  { value: "P30D", label: "Last 30 days" },
];

/** The present members and keys. An actor who is gone, or not loaded, is shown by id. */
function useActors(): Option[] {
  const members = useQuery(MemberService.method.listMembers, FULL_PAGE).data?.data ?? [];
  const keys = useQuery(ApiKeyService.method.listApiKeys, FULL_PAGE).data?.data ?? [];
  return [
    ...members.map(({ userId, name }) => ({ value: userId, label: name })),
    ...keys.map(({ id, name }) => ({ value: id, label: `Key: ${name || id}` })),
  ];
}

export function AuditTab() {
  const filters = useFilters("action", "resource", "actor", "period");
  const { action, resource, actor, period } = filters.values;
  const query = { action, resourceId: resource, actorId: actor, startedAt: period };
  const entries = usePagedList(ProjectService.method.listAuditEntries, query);
  const actors = useActors();

  function actorName({ actorType, actorId = "" }: AuditEntry) {
    if (actorType === "operator") return "The admin key";
    if (actorType === "portal") return `Portal: ${actorId}`;
    return actors.find(({ value }) => value === actorId)?.label ?? actorId;
  }

  const narrowTo = (name: "action" | "resource", value = "") =>
    value && <Link href={withQuery("/settings/audit-log", { ...filters.values, [name]: value })}>{value}</Link>;
  const columns: Column<AuditEntry>[] = [
    { header: "When", cell: (entry) => <Time value={entry.createdAt} /> },
    { header: "Actor", kind: "wide", cell: actorName },
    { header: "Action", cell: (entry) => narrowTo("action", entry.action) },
    { header: "Resource", cell: ({ resourceId }) => resourceId && <code>{narrowTo("resource", resourceId)}</code> },
    { header: "Fields", kind: "wide", cell: (entry) => entry.fields.join(", ") },
    { header: "From", cell: (entry) => entry.sourceIp },
  ];
  const empty = <Empty title={filters.isFiltered ? "No change matches these filters" : "No changes yet"} />;
  return (
    <>
      <FilterBar filters={filters}>
        <TextFilter filters={filters} name="action" label="Action" placeholder="UpdateEndpoint" />
        <TextFilter filters={filters} name="resource" label="Resource id" />
        <SelectFilter filters={filters} name="actor" label="Actor" options={actors} />
        <SelectFilter filters={filters} name="period" label="Period" options={PERIODS} anyLabel="Last year" />
      </FilterBar>
      <PagedTable label="Audit log" list={entries} columns={columns} empty={empty} />
    </>
  );
}
