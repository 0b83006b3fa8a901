import { EndpointStateSchema } from "@api/endpoint_pb.js";
import { type Hook, HookDirectionSchema, HookService } from "@api/hook_pb.js";
import { Link } from "wouter";
import { usePagedList } from "../client/use-paged-list.js";
import { useAbilities } from "../shell/abilities.js";
import { StatusBadge } from "../ui/badge.js";
import { enumLabel, enumOptions, enumValue } from "../ui/enums.js";
import { FilterBar, SelectFilter, useFilters } from "../ui/filters.js";
import { countOf } from "../ui/format.js";
import { PageHeader } from "../ui/page.js";
import { Empty } from "../ui/states.js";
import { type Column, PagedTable } from "../ui/table.js";
import { Time } from "../ui/time.js";
import { CreateHookButton } from "./hook-dialogs.js";
import { providerName } from "./verification-fields.js";

function Targets({ hook: { targetUrls } }: { hook: Hook }) {
  if (targetUrls.length === 0) return <span className="muted">None</span>;
  return targetUrls.length === 1 ? <code>{targetUrls[0]}</code> : countOf(targetUrls.length, "target");
}

const COLUMNS: Column<Hook>[] = [
  { header: "Name", kind: "wide", cell: (hook) => <Link href={`/hooks/${hook.id}`}>{hook.name}</Link> },
  { header: "State", cell: (hook) => <StatusBadge schema={EndpointStateSchema} value={hook.state} /> },
  { header: "Direction", cell: (hook) => enumLabel(HookDirectionSchema, hook.direction) },
  { header: "Targets", kind: "wide", cell: (hook) => <Targets hook={hook} /> },
  { header: "Verification", cell: (hook) => providerName(hook.verification?.provider) },
  { header: "Created", cell: (hook) => <Time value={hook.createdAt} /> },
];

export function HookListPage() {
  const { mayManage } = useAbilities();
  const filters = useFilters("direction", "state");
  const hooks = usePagedList(HookService.method.listHooks, {
    direction: enumValue(HookDirectionSchema, filters.values.direction),
    state: enumValue(EndpointStateSchema, filters.values.state),
  });
  const empty = filters.isFiltered ? (
    <Empty title="No hook matches these filters" />
  ) : (
    <Empty title="No hooks yet">Give a hook's URL to a service such as Stripe or GitHub, and see what it sends.</Empty>
  );
  return (
    <>
      <PageHeader
        title="Hooks"
        description="Secret URLs that take any request, keep it, and relay it."
        actions={mayManage && <CreateHookButton />}
      />
      <FilterBar filters={filters}>
        <SelectFilter filters={filters} name="direction" label="Direction" options={enumOptions(HookDirectionSchema)} />
        <SelectFilter filters={filters} name="state" label="State" options={enumOptions(EndpointStateSchema)} />
      </FilterBar>
      <PagedTable label="Hooks" list={hooks} columns={COLUMNS} empty={empty} />
    </>
  );
}
