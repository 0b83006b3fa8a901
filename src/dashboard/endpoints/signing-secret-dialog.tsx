import type { Timestamp } from "@bufbuild/protobuf/wkt";
import { Copyable, SecretDialog } from "../ui/copy.js";
import { Time } from "../ui/time.js";

interface SigningSecretDialogProps {
  title: string;
  signing: { secret?: string; publicKey?: string; previousSecretExpiresAt?: Timestamp };
  onClose: () => void;
}

export function SigningSecretDialog({ title, signing, onClose }: SigningSecretDialogProps) {
  const { secret = "", publicKey, previousSecretExpiresAt } = signing;
  return (
    <SecretDialog title={title} label="signing secret" value={secret} onClose={onClose}>
      {publicKey ? (
        <p>
          The receiver needs only the public key: <Copyable label="public key" text={publicKey} />
        </p>
      ) : (
        <p>The receiver verifies each request's signature with it.</p>
      )}
      {previousSecretExpiresAt && (
        <p>
          The old secret also signs until <Time value={previousSecretExpiresAt} isAbsolute />.
        </p>
      )}
    </SecretDialog>
  );
}
