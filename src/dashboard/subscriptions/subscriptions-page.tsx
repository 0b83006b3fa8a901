import { EnabledFilter, optionalBoolean } from "../configuration/enabled-filter.js";
import { useAbilities } from "../shell/abilities.js";
import { FilterBar, TextFilter, useFilters } from "../ui/filters.js";
import { PageHeader } from "../ui/page.js";
import { AddSubscriptionButton } from "./subscription-dialog.js";
import { SubscriptionsTable } from "./subscriptions-table.js";

export function SubscriptionsPage() {
  const { mayManage } = useAbilities();
  const filters = useFilters("type", "channel", "endpoint", "application", "is_enabled");
  const { values } = filters;
  return (
    <>
      <PageHeader
        title="Subscriptions"
        description="Which events each endpoint receives."
        actions={mayManage && <AddSubscriptionButton variant="primary" />}
      />
      <FilterBar filters={filters}>
        <TextFilter filters={filters} name="type" label="Type or pattern" />
        <TextFilter filters={filters} name="channel" label="Channel" />
        <TextFilter filters={filters} name="endpoint" label="Endpoint id" />
        <TextFilter filters={filters} name="application" label="Application" placeholder="Id or external id" />
        <EnabledFilter filters={filters} />
      </FilterBar>
      <SubscriptionsTable
        isFiltered={filters.isFiltered}
        filter={{
          eventType: values.type,
          channel: values.channel,
          endpointId: values.endpoint,
          applicationId: values.application,
          isEnabled: optionalBoolean(values.is_enabled),
        }}
      />
    </>
  );
}
