import { type EventType, EventTypeService, UpdateEventTypeRequestSchema } from "@api/event_type_pb.js";
import { useState } from "react";
import { useCall } from "../client/use-call.js";
import { changesTo } from "../configuration/changes.js";
import { Fold } from "../configuration/fold.js";
import { FormDialog } from "../ui/dialog.js";
import { CheckboxField, TextAreaField, TextField } from "../ui/fields.js";
import type { FormValues } from "../ui/form.js";

const { createEventType, updateEventType } = EventTypeService.method;

/** Edits `type`, or else creates one. */
export function EventTypeDialog({ type, onClose }: { type?: EventType; onClose: () => void }) {
  const call = useCall();
  const [stored] = useState(type);
  function save(form: FormValues) {
    // A text area changes line ends, which alone must not raise the schema's version.
    const json = (name: "schema" | "examplePayload") =>
      form.text(name) === stored?.[name]?.replace(/\r\n?/g, "\n").trim() ? stored[name] : form.optional(name);
    const edited = {
      displayName: form.optional("displayName"),
      category: form.optional("category"),
      description: form.optional("description"),
      schema: json("schema"),
      examplePayload: json("examplePayload"),
      documentationUrl: form.optional("documentationUrl"),
      isEnabled: form.checked("isEnabled"),
      isDeprecated: form.checked("isDeprecated"),
      deprecatedMessage: form.optional("deprecatedMessage"),
    };
    return stored
      ? call(updateEventType, changesTo(UpdateEventTypeRequestSchema, stored, edited))
      : call(createEventType, { name: form.text("name"), ...edited });
  }
  return (
    <FormDialog
      title={stored ? "Edit event type" : "Add an event type"}
      isWide
      submitLabel="Save"
      done="The event type was saved."
      onSubmit={save}
      onClose={onClose}
    >
      <div className="columns">
        <TextField
          name="name"
          label="Name"
          hint="It cannot be changed."
          placeholder="order.paid"
          required
          readOnly={!!stored}
          defaultValue={stored?.name}
        />
        <TextField name="displayName" label="Display name" defaultValue={stored?.displayName} />
        <TextField name="category" label="Category" defaultValue={stored?.category} />
      </div>
      <TextAreaField name="description" label="Description" rows={2} defaultValue={stored?.description} />
      <div className="columns">
        <TextAreaField
          name="schema"
          label="JSON Schema"
          rows={8}
          hint="A payload that does not meet it is refused."
          defaultValue={stored?.schema}
        />
        <TextAreaField
          name="examplePayload"
          label="Example payload"
          rows={8}
          hint="An endpoint's test sends it."
          defaultValue={stored?.examplePayload}
        />
      </div>
      <TextField name="documentationUrl" label="Documentation URL" defaultValue={stored?.documentationUrl} />
      <Fold title="Retiring it">
        <CheckboxField name="isEnabled" label="It can be published" defaultChecked={stored?.isEnabled ?? true} />
        <CheckboxField name="isDeprecated" label="It is deprecated" defaultChecked={stored?.isDeprecated} />
        <TextField name="deprecatedMessage" label="What to use in its place" defaultValue={stored?.deprecatedMessage} />
      </Fold>
    </FormDialog>
  );
}
