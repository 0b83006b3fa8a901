import { CircuitStateSchema, EndpointStateSchema } from "@api/endpoint_pb.js";
import { useAbilities } from "../shell/abilities.js";
import { enumOptions, enumValue } from "../ui/enums.js";
import { FilterBar, SelectFilter, TextFilter, useFilters } from "../ui/filters.js";
import { PageHeader } from "../ui/page.js";
import { AddEndpointButton } from "./add-endpoint-button.js";
import { EndpointsTable } from "./endpoints-table.js";

export function EndpointsPage() {
  const { isPortal, mayManage } = useAbilities();
  const filters = useFilters("state", "circuit", "application");
  const { values } = filters;
  return (
    <>
      <PageHeader
        title="Endpoints"
        description="The URLs that receive events, each with its own secret and delivery rules."
        actions={mayManage && <AddEndpointButton />}
      />
      <FilterBar filters={filters}>
        <SelectFilter filters={filters} name="state" label="State" options={enumOptions(EndpointStateSchema)} />
        <SelectFilter filters={filters} name="circuit" label="Circuit" options={enumOptions(CircuitStateSchema)} />
        {!isPortal && (
          <TextFilter filters={filters} name="application" label="Application" placeholder="Id or external id" />
        )}
      </FilterBar>
      <EndpointsTable
        isFiltered={filters.isFiltered}
        filter={{
          state: enumValue(EndpointStateSchema, values.state),
          circuitState: enumValue(CircuitStateSchema, values.circuit),
          applicationId: values.application,
        }}
      />
    </>
  );
}
