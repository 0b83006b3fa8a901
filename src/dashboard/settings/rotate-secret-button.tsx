import { GracePeriodField } from "./grace-period-field.js";
import { SecretFormButton } from "./secret-form-button.js";

type Rotate = (grace: { gracePeriodSeconds?: number }) => Promise<{ secret: string }>;

export function RotateSecretButton({ rotate }: { rotate: Rotate }) {
  return (
    <SecretFormButton
      title="Rotate the signing secret"
      fields={<GracePeriodField subject="secret" defaultSeconds={3600} />}
      submitLabel="Rotate"
      secretLabel="signing secret"
      makeSecret={async (values) => (await rotate({ gracePeriodSeconds: values.number("gracePeriodSeconds") })).secret}
    >
      Rotate signing secret
    </SecretFormButton>
  );
}
