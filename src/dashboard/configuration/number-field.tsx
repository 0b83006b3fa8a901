import type { ComponentProps } from "react";
import { TextField } from "../ui/fields.js";

/** A whole number that is not negative. The server knows its bounds. */
export function NumberField(props: ComponentProps<typeof TextField>) {
  return <TextField type="number" inputMode="numeric" min={0} {...props} />;
}
