import { EventTypeService } from "@api/event_type_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { type ComponentProps, useId } from "react";
import { FULL_PAGE } from "../configuration/record-field.js";
import { TextField } from "../ui/fields.js";

/** One event type: any text, with the catalogue's names suggested. */
export function EventTypeField(field: Omit<ComponentProps<typeof TextField>, "label">) {
  const listId = useId();
  const catalogue = useQuery(EventTypeService.method.listEventTypes, { ...FULL_PAGE, isEnabled: true });
  return (
    <>
      <TextField label="Event type" list={listId} {...field} />
      <datalist id={listId}>
        {catalogue.data?.data.map(({ name }) => (
          <option key={name} value={name} />
        ))}
      </datalist>
    </>
  );
}
