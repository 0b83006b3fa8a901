import { EndpointService, type TestEndpointResponse } from "@api/endpoint_pb.js";
import { useState } from "react";
import { useCall } from "../client/use-call.js";
import { outcomeOf } from "../deliveries/words.js";
import { EventTypeField } from "../event-types/event-type-field.js";
import { Button } from "../ui/button.js";
import { Dialog } from "../ui/dialog.js";
import { TextAreaField } from "../ui/fields.js";
import { Form, type FormValues } from "../ui/form.js";
import { formatDuration } from "../ui/format.js";
import { DefinitionList } from "../ui/page.js";
import { CodeBlock } from "../ui/payload-viewer.js";
import { Notice } from "../ui/states.js";

function Outcome({ outcome: { success, attempt } }: { outcome: TestEndpointResponse }) {
  if (!attempt) return null;
  const { responseStatus, responseHeaders, responseBody, error, durationMs } = attempt;
  return (
    <>
      <Notice tone={success ? "success" : "danger"}>
        <strong>{success ? "Accepted" : "Failed"}:</strong> {outcomeOf(attempt)} after {formatDuration(durationMs)}.{" "}
        {error}
      </Notice>
      {responseBody && <CodeBlock label="Response body">{responseBody}</CodeBlock>}
      {responseStatus && (
        <details>
          <summary>Response headers</summary>
          <DefinitionList items={Object.entries(responseHeaders)} />
        </details>
      )}
    </>
  );
}

export function TestEndpointDialog({ id, onClose }: { id: string; onClose: () => void }) {
  const call = useCall();
  const [outcome, setOutcome] = useState<TestEndpointResponse>();
  async function send(form: FormValues) {
    setOutcome(undefined);
    const request = { id, type: form.text("type"), payloadJson: form.optional("payload") };
    setOutcome(await call(EndpointService.method.testEndpoint, request));
  }
  return (
    <Dialog title="Send a test request" onClose={onClose}>
      <Form submitLabel="Send" onSubmit={send} secondary={<Button onClick={onClose}>Close</Button>}>
        <p className="muted">One signed request goes out now. It is not stored or retried.</p>
        <EventTypeField name="type" placeholder="hookwright.test" />
        <TextAreaField name="payload" label="Payload" hint="JSON. If empty, the type's example or a short greeting." />
        {outcome && <Outcome outcome={outcome} />}
      </Form>
    </Dialog>
  );
}
