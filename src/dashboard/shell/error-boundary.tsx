import { Component, type ReactNode } from "react";
import { Button } from "../ui/button.js";
import { Empty } from "../ui/states.js";

/** Catches a page that cannot be drawn or loaded, as when an upgrade has replaced its chunk. */
export class ErrorBoundary extends Component<{ children: ReactNode }, { hasFailed: boolean }> {
  override state = { hasFailed: false };

  static getDerivedStateFromError() {
    return { hasFailed: true };
  }

  override render() {
    if (!this.state.hasFailed) return this.props.children;
    return (
      <div role="alert">
        <Empty title="This page could not be shown" action={<Button onClick={() => location.reload()}>Reload</Button>}>
          The server may have been upgraded, or be out of reach.
        </Empty>
      </div>
    );
  }
}
