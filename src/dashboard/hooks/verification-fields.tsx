import { Provider, type Verification } from "@api/hook_pb.js";
import { useState } from "react";
import { SelectField, TextField } from "../ui/fields.js";
import type { FormValues } from "../ui/form.js";

const PROVIDER_NAMES: Record<Provider, string> = {
  [Provider.UNSPECIFIED]: "None",
  [Provider.STRIPE]: "Stripe",
  [Provider.GITHUB]: "GitHub",
  [Provider.SHOPIFY]: "Shopify",
  [Provider.SLACK]: "Slack",
  [Provider.STANDARD_WEBHOOKS]: "Standard Webhooks",
  [Provider.HMAC]: "Custom HMAC",
};
const PROVIDERS = Object.entries(PROVIDER_NAMES).map(([value, label]) => ({ value, label }));

/** The parts of a custom HMAC. A choice's first value is the server's default. */
const HMAC_PARTS = [
  { part: "header", label: "Signature header", example: "X-Signature" },
  { part: "algorithm", label: "Algorithm", choices: ["sha256", "sha1", "sha512"] },
  { part: "encoding", label: "Encoding", choices: ["hex", "base64"] },
  { part: "prefix", label: "Prefix", example: "sha256=" },
  { part: "timestampHeader", label: "Timestamp header", example: "X-Timestamp" },
  { part: "idHeader", label: "Event id header", example: "X-Event-Id" },
  { part: "typeHeader", label: "Event type header", example: "X-Event-Type" },
] as const;

export const providerName = (provider = Provider.UNSPECIFIED): string => PROVIDER_NAMES[provider];

/** A secret that was left empty is left out, so that an edit keeps the stored one. */
export function readVerification(values: FormValues) {
  const provider: Provider | undefined = values.number("verification.provider");
  if (!provider) return undefined;
  const secret = values.optional("verification.secret");
  const parts = HMAC_PARTS.map(({ part }) => [part, values.optional(`verification.${part}`)] as const);
  return { ...Object.fromEntries(parts), provider, ...(secret && { secret }) };
}

function HmacFields({ stored }: { stored?: Verification }) {
  return (
    <div className="columns">
      {HMAC_PARTS.map((each) => {
        const { part, label } = each;
        const field = { name: `verification.${part}`, label, defaultValue: stored?.[part] };
        if ("example" in each)
          return <TextField key={part} {...field} placeholder={each.example} required={part === "header"} />;
        const options = each.choices.map((choice, index) => ({
          value: index === 0 && stored?.[part] !== choice ? "" : choice,
          label: choice,
        }));
        return <SelectField key={part} {...field} options={options} />;
      })}
    </div>
  );
}

export function VerificationFields({ stored }: { stored?: Verification }) {
  const [provider, setProvider] = useState(stored?.provider ?? Provider.UNSPECIFIED);
  const hasSecret = provider === stored?.provider;
  return (
    <>
      <div className="columns">
        <SelectField
          name="verification.provider"
          label="Verification"
          hint="A request with a bad signature is kept as rejected, and not relayed."
          options={PROVIDERS}
          value={provider}
          onChange={(event) => setProvider(Number(event.target.value))}
        />
        {provider !== Provider.UNSPECIFIED && (
          <TextField
            name="verification.secret"
            label="Sender's secret"
            hint={hasSecret ? "Leave it empty to keep the stored one." : "The secret that the sender signs with."}
            required={!hasSecret}
          />
        )}
      </div>
      {provider === Provider.HMAC && <HmacFields stored={stored} />}
    </>
  );
}
