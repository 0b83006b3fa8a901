import { EventTypeService } from "@api/event_type_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { useState } from "react";
import { FULL_PAGE } from "../configuration/record-field.js";
import { CheckboxField, TextField } from "../ui/fields.js";
import type { FormValues } from "../ui/form.js";
import { QueryState } from "../ui/states.js";

const split = (text: string): string[] => [...new Set(text.match(/[^\s,]+/g))];
const join = (types: string[]): string => types.join(", ");

/** A stored type may hold a comma, so text that was not touched is not split. */
export function readEventTypes(form: FormValues, stored: string[] = []): string[] {
  const text = form.text("eventTypes");
  return text === join(stored) ? stored : split(text);
}

/** Types and patterns as text, which the catalogue's boxes add to and take from. */
export function EventTypesField({ defaultTypes }: { defaultTypes: string[] }) {
  const [text, setText] = useState(join(defaultTypes));
  const catalogue = useQuery(EventTypeService.method.listEventTypes, { ...FULL_PAGE, isEnabled: true });
  const chosen = split(text);
  function toggle(type: string) {
    if (chosen.includes(type)) setText(join(chosen.filter((each) => each !== type)));
    else setText(type === "*" ? type : join([...chosen.filter((each) => each !== "*"), type]));
  }
  const box = (type: string, label: string, hint?: string) => (
    <CheckboxField
      key={type}
      name="catalogue"
      label={label}
      hint={hint}
      checked={chosen.includes(type)}
      onChange={() => toggle(type)}
    />
  );
  return (
    <>
      <TextField
        name="eventTypes"
        label="Event types"
        hint="Types, prefixes such as order.*, or * for all, separated by commas."
        value={text}
        onChange={(event) => setText(event.target.value)}
      />
      <QueryState query={catalogue}>
        {({ data }) =>
          data.length > 0 && (
            <fieldset className="catalogue" aria-label="Catalogue">
              {box("*", "All events", "Also those that are added later.")}
              {data
                .toSorted((a, b) => a.name.localeCompare(b.name))
                .map(({ name, isDeprecated, description, displayName }) =>
                  box(name, isDeprecated ? `${name} (deprecated)` : name, description ?? displayName),
                )}
            </fieldset>
          )
        }
      </QueryState>
    </>
  );
}
