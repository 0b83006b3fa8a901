import type { ReactNode } from "react";
import { useLocation } from "wouter";
import { ActionButton } from "../ui/action-button.js";

interface DeleteButtonProps {
  noun: string;
  action: () => Promise<unknown>;
  /** The list to return to. */
  listPath: string;
  /** What else follows from it. */
  children: ReactNode;
}

/** Deletes the record whose page this is, after asking. */
export function DeleteButton({ noun, action, listPath, children }: DeleteButtonProps) {
  const [, navigate] = useLocation();
  return (
    <ActionButton
      variant="danger"
      confirm={{ title: `Delete this ${noun}?`, body: children, label: `Delete ${noun}` }}
      action={() => action().then(() => navigate(listPath, { replace: true }))}
      done={`The ${noun} was deleted.`}
    >
      Delete
    </ActionButton>
  );
}
