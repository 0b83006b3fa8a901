import { ApiKeyService, KeyMode } from "@api/api_key_pb.js";
import { EndpointService } from "@api/endpoint_pb.js";
import { EventService } from "@api/event_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import { useCall } from "../client/use-call.js";
import { useAbilities } from "../shell/abilities.js";
import { ActionButton } from "../ui/action-button.js";
import { Badge } from "../ui/badge.js";
import { CopyButton, Secret } from "../ui/copy.js";
import { TextField } from "../ui/fields.js";
import { Form, type FormValues } from "../ui/form.js";
import { Card } from "../ui/page.js";
import { CodeBlock } from "../ui/payload-viewer.js";
import { QueryState } from "../ui/states.js";
import { Segmented } from "../ui/tabs.js";
import { environmentOf, SAMPLE_PAYLOAD, SAMPLE_TYPE, SNIPPETS } from "./snippets.js";

type Client = keyof typeof SNIPPETS;

const CLIENTS = (Object.keys(SNIPPETS) as Client[]).map((value) => ({ value, label: value }));
const DONE = <Badge tone="success">Done</Badge>;

export function KeyStep({ apiKey, onCreated }: { apiKey?: string; onCreated: (key?: string) => void }) {
  const call = useCall();
  const { mayAdminister, isTestMode } = useAbilities();
  async function create() {
    const mode = isTestMode ? KeyMode.TEST : KeyMode.LIVE;
    onCreated((await call(ApiKeyService.method.createApiKey, { name: "First steps", mode })).apiKey?.key);
  }
  const button = mayAdminister && <ActionButton action={create}>Create an API key</ActionButton>;
  return (
    <Card
      title="1. Get an API key"
      description={mayAdminister ? "Your code publishes with it. Skip this if you have one." : "Ask an admin for one."}
      actions={apiKey ? DONE : button}
    >
      {apiKey && <Secret label="API key" value={apiKey} />}
    </Card>
  );
}

export function EndpointStep() {
  const call = useCall();
  const { mayManage } = useAbilities();
  const [secret, setSecret] = useState<string>();
  const endpoints = useQuery(EndpointService.method.listEndpoints, {});
  const endpoint = endpoints.data?.data.find(
    ({ applicationId, eventTypes }) => !applicationId && ["*", SAMPLE_TYPE].some((type) => eventTypes.includes(type)),
  );
  async function create(values: FormValues) {
    const reply = await call(EndpointService.method.createEndpoint, { url: values.text("url"), eventTypes: ["*"] });
    setSecret(reply.endpoint?.secret);
  }
  const form = mayManage && (
    <Form submitLabel="Add endpoint" onSubmit={create}>
      <TextField name="url" label="URL" type="url" placeholder="https://example.com/webhooks" required />
    </Form>
  );
  return (
    <Card title="2. Add an endpoint" description="The URL that receives your events." actions={endpoint && DONE}>
      <QueryState query={endpoints}>
        {() => (endpoint ? <Link href={`/endpoints/${endpoint.id}`}>{endpoint.url}</Link> : !secret && form)}
      </QueryState>
      {secret && <Secret label="signing secret" value={secret} />}
    </Card>
  );
}

export function PublishStep({ apiKey = "your key", children }: { apiKey?: string; children: ReactNode }) {
  const call = useCall();
  const [client, setClient] = useState<Client>("curl");
  const publish = () => call(EventService.method.publishEvent, { type: SAMPLE_TYPE, payloadJson: SAMPLE_PAYLOAD });
  const button = useAbilities().mayPublish && <ActionButton action={publish}>Publish it from here</ActionButton>;
  const environment = environmentOf(apiKey);
  return (
    <Card title="3. Publish an event" description="Set these two variables, and run any snippet." actions={button}>
      <CodeBlock label="Variables">{environment}</CodeBlock>
      <div className="row spread">
        <Segmented label="Client" options={CLIENTS} value={client} onChange={setClient} />
        <div className="row">
          <CopyButton text={environment}>Copy variables</CopyButton>
          <CopyButton text={SNIPPETS[client]}>Copy snippet</CopyButton>
        </div>
      </div>
      <CodeBlock label="Snippet">{SNIPPETS[client]}</CodeBlock>
      {children}
    </Card>
  );
}
