import { type ReactNode, useState } from "react";
import { errorMessage } from "../client/errors.js";
import { Button, type ButtonProps } from "./button.js";
import { FormDialog } from "./dialog.js";
import { toast } from "./toasts.js";

interface ActionButtonProps extends Omit<ButtonProps, "onClick"> {
  action: () => Promise<unknown>;
  /** The toast after it succeeds. */
  done?: string;
  /** Asks first. `label` names the button that goes ahead, and is by default this button's own. */
  confirm?: { title: string; body: ReactNode; label?: string };
}

/** Runs an action, one at a time, and says how it went. */
export function ActionButton({ action, done, confirm, ...button }: ActionButtonProps) {
  const [state, setState] = useState<"idle" | "asking" | "running">("idle");

  async function act() {
    await action();
    if (done) toast(done);
  }

  async function onClick() {
    if (state !== "idle") return;
    if (confirm) return setState("asking");
    setState("running");
    await act().catch((error) => toast(errorMessage(error), "danger"));
    setState("idle");
  }

  return (
    <>
      <Button {...button} aria-busy={state === "running"} onClick={onClick} />
      {confirm && state === "asking" && (
        <FormDialog
          title={confirm.title}
          submitLabel={confirm.label ?? button.children}
          isDestructive={button.variant === "danger"}
          onSubmit={act}
          onClose={() => setState("idle")}
        >
          <div>{confirm.body}</div>
        </FormDialog>
      )}
    </>
  );
}
