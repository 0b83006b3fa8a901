import { type Endpoint, EndpointService, UpdateEndpointRequestSchema } from "@api/endpoint_pb.js";
import { useState } from "react";
import { useCall } from "../client/use-call.js";
import { changesTo } from "../configuration/changes.js";
import { FormDialog } from "../ui/dialog.js";
import type { FormValues } from "../ui/form.js";
import { EndpointFields, readEndpoint } from "./endpoint-fields.js";

export function EditEndpointDialog({ endpoint, onClose }: { endpoint: Endpoint; onClose: () => void }) {
  const [opened] = useState(endpoint);
  const call = useCall();
  const save = (form: FormValues) =>
    call(
      EndpointService.method.updateEndpoint,
      changesTo(UpdateEndpointRequestSchema, opened, readEndpoint(form, opened)),
    );
  return (
    <FormDialog
      title="Edit endpoint"
      isWide
      submitLabel="Save"
      done="The endpoint was saved."
      onSubmit={save}
      onClose={onClose}
    >
      <EndpointFields endpoint={opened} />
    </FormDialog>
  );
}
