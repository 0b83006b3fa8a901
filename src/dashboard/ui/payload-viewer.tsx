import { useMemo, useState } from "react";
import { Button } from "./button.js";
import { CopyButton } from "./copy.js";
import { download } from "./download.js";
import { formatBytes } from "./format.js";
import { asText, hexDump, indentJson, sliceText } from "./payload-text.js";
import { Segmented } from "./tabs.js";

const CHARACTERS_IN_PART = 32_768;
const BYTES_IN_PART = 4096;
const MAX_INDENTED_LENGTH = 1024 ** 2;
const VIEWS = [
  { value: "exact", label: "Exact" },
  { value: "indented", label: "Indented" },
];

/** Preformatted text that scrolls, also by keyboard. */
export function CodeBlock({ label, children }: { label: string; children: string }) {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: what scrolls must take the focus.
    <section className="code-block" aria-label={label} tabIndex={0}>
      <pre>{children}</pre>
    </section>
  );
}

interface PayloadViewerProps {
  label: string;
  /** Such as `payloadJson ?? payloadBytes`. It is never parsed. */
  payload: string | Uint8Array | undefined;
}

/** Shows a payload exactly, as text or else as hex, and a part at a time so that its size does not matter. */
export function PayloadViewer({ label, payload = "" }: PayloadViewerProps) {
  const [view, setView] = useState("exact");
  const [chosenPart, setPart] = useState(0);
  const bytes = useMemo(() => (typeof payload === "string" ? new TextEncoder().encode(payload) : payload), [payload]);
  const exact = useMemo(() => (typeof payload === "string" ? payload : asText(payload)), [payload]);
  const mayIndent = !!exact && exact.length <= MAX_INDENTED_LENGTH && /^\s*[{[]/.test(exact);
  const text = useMemo(() => (mayIndent && view === "indented" ? indentJson(exact) : exact), [exact, mayIndent, view]);
  if (bytes.length === 0) return <p className="muted">{label}: empty.</p>;

  const partSize = text === undefined ? BYTES_IN_PART : CHARACTERS_IN_PART;
  const parts = Math.ceil((text ?? bytes).length / partSize);
  const part = Math.min(chosenPart, parts - 1);
  const [start, end] = [part * partSize, (part + 1) * partSize];
  return (
    <div className="payload">
      <div className="row spread">
        <span className="muted">
          {formatBytes(bytes.length)}
          {text === undefined && ", binary"}
        </span>
        <div className="row">
          {mayIndent && <Segmented label={`View of ${label}`} options={VIEWS} value={view} onChange={setView} />}
          {exact !== undefined && <CopyButton text={exact} aria-label={`Copy ${label}`} />}
          <Button size="small" onClick={() => download(`payload.${exact === undefined ? "bin" : "txt"}`, [bytes])}>
            Download
          </Button>
        </div>
      </div>
      <CodeBlock key={part} label={label}>
        {text === undefined ? hexDump(bytes, start, end) : sliceText(text, start, end)}
      </CodeBlock>
      {parts > 1 && (
        <div className="row end">
          <span className="muted">
            Part {part + 1} of {parts}
          </span>
          <Button size="small" disabled={part === 0} onClick={() => setPart(part - 1)}>
            Previous part
          </Button>
          <Button size="small" disabled={part === parts - 1} onClick={() => setPart(part + 1)}>
            Next part
          </Button>
        </div>
      )}
    </div>
  );
}
