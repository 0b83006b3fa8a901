import { type Transform, TransformService, UpdateTransformRequestSchema } from "@api/transform_pb.js";
import { useState } from "react";
import { useCall } from "../client/use-call.js";
import { changesTo } from "../configuration/changes.js";
import { Fold } from "../configuration/fold.js";
import { FormDialog } from "../ui/dialog.js";
import { TextAreaField, TextField } from "../ui/fields.js";
import type { FormValues } from "../ui/form.js";
import { TryOut } from "./try-out.js";

const { createTransform, updateTransform } = TransformService.method;

/** Edits `transform`, or else creates one. */
export function TransformDialog({ transform, onClose }: { transform?: Transform; onClose: () => void }) {
  const call = useCall();
  const [stored] = useState(transform);
  const [expression, setExpression] = useState(stored?.expression ?? "");
  function save(form: FormValues) {
    const edited = { name: form.text("name"), expression };
    return stored
      ? call(updateTransform, changesTo(UpdateTransformRequestSchema, stored, edited))
      : call(createTransform, edited);
  }
  return (
    <FormDialog
      title={stored ? "Edit transform" : "Add a transform"}
      isWide
      submitLabel="Save"
      done="The transform was saved."
      onSubmit={save}
      onClose={onClose}
    >
      <TextField name="name" label="Name" required defaultValue={stored?.name} />
      <TextAreaField
        name="expression"
        label="Expression"
        hint="JMESPath. Its result is sent in place of the payload, also by deliveries that are waiting."
        placeholder="{ref: id, skus: items[].sku}"
        required
        value={expression}
        onChange={(event) => setExpression(event.target.value)}
      />
      <Fold title="Try it out" isOpen>
        <TryOut expression={expression.trim()} />
      </Fold>
    </FormDialog>
  );
}
