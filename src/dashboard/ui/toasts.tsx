import { useSyncExternalStore } from "react";

interface Toast {
  id: number;
  text: string;
  tone: "success" | "danger";
}

const SHOWN_MS = { success: 4000, danger: 10_000 };
const listeners = new Set<() => void>();
let toasts: Toast[] = [];
let lastId = 0;

function show(next: Toast[]) {
  toasts = next;
  for (const listener of listeners) listener();
}

function subscribe(listener: () => void) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function toast(text: string, tone: Toast["tone"] = "success"): void {
  const id = ++lastId;
  show([...toasts.slice(-2), { id, text, tone }]);
  setTimeout(() => show(toasts.filter((each) => each.id !== id)), SHOWN_MS[tone]);
}

export function Toasts() {
  const shown = useSyncExternalStore(subscribe, () => toasts);
  return (
    <div className="toasts" aria-live="polite">
      {shown.map(({ id, text, tone }) => (
        <p key={id} className={`notice tone-${tone}`}>
          {text}
        </p>
      ))}
    </div>
  );
}
