import { type ReactNode, useEffect, useState } from "react";
import { Button, type ButtonProps } from "./button.js";
import { Dialog } from "./dialog.js";
import { Notice } from "./states.js";

const FEEDBACK_MS = 2000;

/** For where there is no Clipboard API: over plain HTTP, and in a frame that was not granted it. */
function copyByCommand(text: string): boolean {
  const fill = (event: ClipboardEvent) => {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", fill);
  const isCopied = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  return isCopied;
}

async function copy(text: string): Promise<boolean> {
  if (!navigator.clipboard || window.top !== window) return copyByCommand(text);
  return navigator.clipboard.writeText(text).then(
    () => true,
    () => copyByCommand(text),
  );
}

/** `text` may be a function, for what is costly to make. */
export function CopyButton({ text, children = "Copy", ...button }: ButtonProps & { text: string | (() => string) }) {
  const [feedback, setFeedback] = useState("");
  useEffect(() => {
    if (!feedback) return;
    const timer = setTimeout(() => setFeedback(""), FEEDBACK_MS);
    return () => clearTimeout(timer);
  }, [feedback]);
  async function onClick() {
    setFeedback((await copy(typeof text === "string" ? text : text())) ? "Copied" : "Could not copy");
  }
  return (
    <Button size="small" aria-live="polite" {...button} onClick={onClick}>
      {feedback || children}
    </Button>
  );
}

/** A short value, such as an id or a URL, with its copy button. */
export function Copyable({ text, label }: { text: string; label: string }) {
  return (
    <span className="copyable">
      <code>{text}</code>
      <CopyButton text={text} variant="quiet" aria-label={`Copy ${label}`} />
    </span>
  );
}

/** A secret that the server will not show again. */
export function Secret({ label, value }: { label: string; value: string }) {
  return (
    <div className="stack">
      <Notice tone="warning">Copy this {label} now. It is not shown again.</Notice>
      <div className="secret">
        <code>{value}</code>
        <CopyButton text={value} aria-label={`Copy ${label}`} />
      </div>
    </div>
  );
}

interface SecretDialogProps {
  title: string;
  label: string;
  value: string;
  onClose: () => void;
  children?: ReactNode;
}

export function SecretDialog({ title, label, value, onClose, children }: SecretDialogProps) {
  return (
    <Dialog title={title} onClose={onClose}>
      <Secret label={label} value={value} />
      {children}
      <div className="row end">
        <Button variant="primary" onClick={onClose}>
          Done
        </Button>
      </div>
    </Dialog>
  );
}
