import { type ReactNode, useId, useLayoutEffect, useRef, useState } from "react";
import { createPortal } from "react-dom";
import { Button, type ButtonProps } from "./button.js";
import { Form, type FormProps, type FormValues } from "./form.js";

interface DialogProps {
  title: string;
  onClose: () => void;
  isWide?: boolean;
  children: ReactNode;
}

/** A modal dialog that is open for as long as it is rendered. */
export function Dialog({ title, onClose, isWide, children }: DialogProps) {
  const ref = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    // Closing it before it is removed gives the focus back to whatever opened it.
    return () => dialog?.close();
  }, []);
  return createPortal(
    <dialog
      ref={ref}
      className={isWide ? "wide" : undefined}
      aria-labelledby={titleId}
      onClose={(event) => event.target === ref.current && onClose()}
    >
      <h2 id={titleId}>{title}</h2>
      {children}
    </dialog>,
    document.body,
  );
}

/** A form in a dialog, which closes once `onSubmit` has succeeded. */
export function FormDialog({ title, onClose, isWide, onSubmit, ...form }: DialogProps & FormProps) {
  async function submit(values: FormValues) {
    await onSubmit(values);
    onClose();
  }
  return (
    <Dialog title={title} onClose={onClose} isWide={isWide}>
      <Form {...form} onSubmit={submit} secondary={<Button onClick={onClose}>Cancel</Button>} />
    </Dialog>
  );
}

/** A button that opens the dialog that `dialog` renders. */
export function DialogButton({ dialog, ...button }: ButtonProps & { dialog: (close: () => void) => ReactNode }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button {...button} onClick={() => setOpen(true)} />
      {isOpen && dialog(() => setOpen(false))}
    </>
  );
}
