import { type ReactNode, useState } from "react";
import { Button, type ButtonProps } from "../ui/button.js";
import { SecretDialog } from "../ui/copy.js";
import { FormDialog } from "../ui/dialog.js";
import type { FormValues } from "../ui/form.js";

interface SecretFormButtonProps extends ButtonProps {
  title: string;
  fields: ReactNode;
  submitLabel: string;
  /** What the secret is called, such as "API key". */
  secretLabel: string;
  makeSecret: (values: FormValues) => Promise<string | undefined>;
}

/** Opens a form, and then shows the secret that it made, once. */
export function SecretFormButton(props: SecretFormButtonProps) {
  const { title, fields, submitLabel, secretLabel, makeSecret, ...button } = props;
  const [isAsking, setAsking] = useState(false);
  const [secret, setSecret] = useState<string>();
  return (
    <>
      <Button {...button} onClick={() => setAsking(true)} />
      {isAsking && (
        <FormDialog
          title={title}
          submitLabel={submitLabel}
          onSubmit={async (values) => setSecret(await makeSecret(values))}
          onClose={() => setAsking(false)}
        >
          {fields}
        </FormDialog>
      )}
      {secret && !isAsking && (
        <SecretDialog title={`New ${secretLabel}`} label={secretLabel} value={secret} onClose={() => setSecret("")} />
      )}
    </>
  );
}
