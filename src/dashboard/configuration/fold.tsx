import "./configuration.css";
import type { ReactNode } from "react";

/** Fields that few need. It opens when the browser refuses one of them, which could not be shown otherwise. */
export function Fold({ title, isOpen, children }: { title: string; isOpen?: boolean; children: ReactNode }) {
  return (
    <details className="fold" open={isOpen} onInvalidCapture={(event) => event.currentTarget.setAttribute("open", "")}>
      <summary>{title}</summary>
      <div className="stack">{children}</div>
    </details>
  );
}
