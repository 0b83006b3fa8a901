import { ClientAuth, type Endpoint, SignatureScheme } from "@api/endpoint_pb.js";
import { useState } from "react";
import { Fold } from "../configuration/fold.js";
import { CheckboxField, SelectField, TextAreaField, TextField } from "../ui/fields.js";
import type { FormValues } from "../ui/form.js";

const KEPT = "Leave the stars to keep the stored one.";
const SCHEMES = [
  { value: SignatureScheme.HMAC, label: "HMAC-SHA256" },
  { value: SignatureScheme.ED25519, label: "Ed25519" },
];
const CLIENT_AUTHS = [
  { value: ClientAuth.BASIC, label: "In a Basic header" },
  { value: ClientAuth.BODY, label: "In the form" },
];

export const schemeLabel = (scheme: SignatureScheme) => SCHEMES.find(({ value }) => value === scheme)?.label;

/** What a new secret is made from, at an endpoint's creation or a rotation. */
export function NewSecretFields({ scheme }: { scheme?: SignatureScheme }) {
  return (
    <div className="columns">
      <SelectField name="signatureScheme" label="Scheme" options={SCHEMES} defaultValue={scheme} />
      <TextField name="secret" label="Own secret" placeholder="Generated" />
    </div>
  );
}

export const readNewSecret = (form: FormValues) => ({
  signatureScheme: form.number("signatureScheme"),
  secret: form.exact("secret") || undefined,
});

function OAuth2Fields({ oauth2 }: { oauth2: Endpoint["oauth2"] }) {
  const [isUsed, setUsed] = useState(!!oauth2);
  return (
    <>
      <CheckboxField
        name="usesOauth2"
        label="Send a bearer token from the client credentials grant"
        checked={isUsed}
        onChange={(event) => setUsed(event.target.checked)}
      />
      {isUsed && (
        <>
          <TextField name="oauth2.tokenUrl" label="Token URL" required defaultValue={oauth2?.tokenUrl} />
          <div className="columns">
            <TextField name="oauth2.clientId" label="Client id" required defaultValue={oauth2?.clientId} />
            <TextField
              name="oauth2.clientSecret"
              label="Client secret"
              required
              hint={oauth2 && KEPT}
              defaultValue={oauth2?.clientSecret}
            />
          </div>
          <div className="columns">
            <TextField name="oauth2.scope" label="Scope" defaultValue={oauth2?.scope} />
            <TextField name="oauth2.audience" label="Audience" defaultValue={oauth2?.audience} />
            <SelectField
              name="oauth2.clientAuth"
              label="Send credentials"
              options={CLIENT_AUTHS}
              defaultValue={oauth2?.clientAuth}
            />
          </div>
        </>
      )}
    </>
  );
}

export function SecurityFields({ endpoint }: { endpoint?: Endpoint }) {
  const tls = endpoint?.tls;
  return (
    <>
      <Fold title="Signature">
        {!endpoint && <NewSecretFields />}
        <div className="columns">
          <TextField
            name="signatureHeader"
            label="Signature header"
            placeholder="Hookwright-Signature"
            defaultValue={endpoint?.signatureHeader}
          />
          <TextField
            name="eventIdHeader"
            label="Event id header"
            hint="Sent beside webhook-id."
            defaultValue={endpoint?.eventIdHeader}
          />
        </div>
      </Fold>
      <Fold title="OAuth2">
        <OAuth2Fields oauth2={endpoint?.oauth2} />
      </Fold>
      <Fold title="TLS">
        <TextAreaField
          name="tls.clientCertificate"
          label="Client certificate"
          hint="PEM, with any intermediates after it."
          defaultValue={tls?.clientCertificate}
        />
        <TextAreaField
          name="tls.clientKey"
          label="Client key"
          hint={tls?.clientKey ? KEPT : "PEM, not encrypted."}
          defaultValue={tls?.clientKey}
        />
        <TextAreaField
          name="tls.caCertificate"
          label="Trusted authorities"
          hint="PEM. They replace the public ones."
          defaultValue={tls?.caCertificate}
        />
      </Fold>
    </>
  );
}

export const readSecurity = (form: FormValues) => ({
  signatureHeader: form.optional("signatureHeader"),
  eventIdHeader: form.optional("eventIdHeader"),
  oauth2: form.checked("usesOauth2")
    ? {
        tokenUrl: form.text("oauth2.tokenUrl"),
        clientId: form.text("oauth2.clientId"),
        clientSecret: form.exact("oauth2.clientSecret"),
        scope: form.optional("oauth2.scope"),
        audience: form.optional("oauth2.audience"),
        clientAuth: form.number("oauth2.clientAuth"),
      }
    : undefined,
  tls: {
    clientCertificate: form.optional("tls.clientCertificate"),
    clientKey: form.optional("tls.clientKey"),
    caCertificate: form.optional("tls.caCertificate"),
  },
});
