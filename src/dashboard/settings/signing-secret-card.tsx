import { SigningSecretService } from "@api/signing_secret_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { useState } from "react";
import { useCall } from "../api/use-call.js";
import { Button } from "../ui/button.js";
import { Copyable } from "../ui/copy.js";
import type { FormValues } from "../ui/form.js";
import { Card, DefinitionList } from "../ui/page.js";
import { QueryState } from "../ui/states.js";
import { Time } from "../ui/time.js";
import { GracePeriodField } from "./grace-period-field.js";
import { SecretFormButton } from "./secret-form-button.js";

function RevealedSecret() {
  const query = useQuery(SigningSecretService.method.getSigningSecret, {}, { gcTime: 0 });
  return (
    <QueryState query={query}>
      {({ secret, secretVersion, previousSecretExpiresAt }) => (
        <DefinitionList
          items={[
            ["Secret", <Copyable key="secret" text={secret} label="signing secret" />],
            ["Version", secretVersion],
            ["Old secret ends", previousSecretExpiresAt && <Time value={previousSecretExpiresAt} />],
          ]}
        />
      )}
    </QueryState>
  );
}

export function SigningSecretCard() {
  const call = useCall();
  const [isRevealed, setRevealed] = useState(false);

  async function rotate(values: FormValues) {
    const gracePeriodSeconds = values.number("gracePeriodSeconds");
    return (await call(SigningSecretService.method.rotateSigningSecret, { gracePeriodSeconds })).secret;
  }

  const actions = (
    <>
      <Button onClick={() => setRevealed(!isRevealed)}>{isRevealed ? "Hide" : "Reveal"}</Button>
      <SecretFormButton
        title="Rotate the signing secret"
        fields={<GracePeriodField subject="secret" defaultSeconds={3600} />}
        submitLabel="Rotate"
        secretLabel="signing secret"
        makeSecret={rotate}
      >
        Rotate
      </SecretFormButton>
    </>
  );
  return (
    <Card
      title="Signing secret"
      description="Signs reports, and deliveries to URLs that are no endpoint."
      actions={actions}
    >
      {isRevealed && <RevealedSecret />}
    </Card>
  );
}
