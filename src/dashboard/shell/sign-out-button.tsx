import { UserService } from "@api/user_pb.js";
import { callUnaryMethod, useTransport } from "@connectrpc/connect-query";
import { ActionButton } from "../ui/action-button.js";

export function SignOutButton() {
  const transport = useTransport();
  async function signOut() {
    await callUnaryMethod(transport, UserService.method.signOut, {});
    // A fresh page, so that nothing of this user's stays in memory.
    location.assign("/dashboard");
  }
  return (
    <ActionButton variant="quiet" size="small" action={signOut}>
      Sign out
    </ActionButton>
  );
}
