import { SigningSecretService } from "@api/signing_secret_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { useState } from "react";
import { useCall } from "../client/use-call.js";
import { Button } from "../ui/button.js";
import { Copyable } from "../ui/copy.js";
import { Card, DefinitionList } from "../ui/page.js";
import { QueryState } from "../ui/states.js";
import { Time } from "../ui/time.js";
import { RotateSecretButton } from "./rotate-secret-button.js";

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

  const actions = (
    <>
      <Button onClick={() => setRevealed(!isRevealed)}>{isRevealed ? "Hide" : "Reveal"}</Button>
      <RotateSecretButton rotate={(grace) => call(SigningSecretService.method.rotateSigningSecret, grace)} />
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
