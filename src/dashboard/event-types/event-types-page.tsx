import { EventTypeService } from "@api/event_type_pb.js";
import { Link } from "wouter";
import { usePagedList } from "../client/use-paged-list.js";
import { EnabledFilter, optionalBoolean } from "../configuration/enabled-filter.js";
import { useAbilities } from "../shell/abilities.js";
import { DialogButton } from "../ui/dialog.js";
import { FilterBar, TextFilter, useFilters } from "../ui/filters.js";
import { formatCount } from "../ui/format.js";
import { PageHeader } from "../ui/page.js";
import { Empty } from "../ui/states.js";
import { PagedTable } from "../ui/table.js";
import { EventTypeBadges } from "./event-type-badges.js";
import { EventTypeDialog } from "./event-type-dialog.js";

export function EventTypesPage() {
  const { isPortal, mayManage } = useAbilities();
  const filters = useFilters("search", "category", "is_enabled");
  const { search, category, is_enabled } = filters.values;
  const list = usePagedList(EventTypeService.method.listEventTypes, {
    search,
    category,
    isEnabled: optionalBoolean(is_enabled),
  });
  const add = mayManage && !isPortal && (
    <DialogButton variant="primary" dialog={(close) => <EventTypeDialog onClose={close} />}>
      Add event type
    </DialogButton>
  );
  return (
    <>
      <PageHeader
        title="Event types"
        description="The catalogue of events that endpoints can pick from."
        actions={add}
      />
      <FilterBar filters={filters}>
        <TextFilter filters={filters} name="search" label="Search" />
        <TextFilter filters={filters} name="category" label="Category" />
        <EnabledFilter filters={filters} />
      </FilterBar>
      <PagedTable
        label="Event types"
        list={list}
        empty={<Empty title={filters.isFiltered ? "No event type matches these filters" : "The catalogue is empty"} />}
        columns={[
          { header: "Name", cell: ({ id, name }) => <Link href={`/event-types/${id}`}>{name}</Link> },
          { header: "Description", kind: "wide", cell: (type) => type.description ?? type.displayName },
          { header: "Category", cell: (type) => type.category },
          { header: "State", cell: (type) => <EventTypeBadges type={type} /> },
          { header: "Schema", cell: (type) => (type.schema ? `Version ${type.schemaVersion}` : "None") },
          !isPortal && { header: "Subscriptions", kind: "number", cell: (type) => formatCount(type.subscriptionCount) },
        ]}
      />
    </>
  );
}
