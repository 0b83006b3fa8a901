import { RoleSchema } from "@api/member_pb.js";
import { type PreviewInvitationResponse, UserService } from "@api/user_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { Link, useLocation } from "wouter";
import { useLocationProperty } from "wouter/use-browser-location";
import { errorMessage } from "../client/errors.js";
import { useCall } from "../client/use-call.js";
import { enumName } from "../ui/enums.js";
import { TextField } from "../ui/fields.js";
import { Form, type FormValues } from "../ui/form.js";
import { Loading } from "../ui/states.js";
import { EntryPage } from "./entry-page.js";
import { savePreference } from "./preferences.js";

export function JoinPage() {
  const token = useLocationProperty(() => location.hash.slice(1));
  const preview = useQuery(UserService.method.previewInvitation, { token }, { enabled: !!token, staleTime: "static" });
  if (preview.data) return <JoinForm token={token} invitation={preview.data} />;
  if (token && !preview.error) return <Loading />;
  return (
    <EntryPage
      title="This link does not work"
      description={preview.error ? errorMessage(preview.error) : "The part after its # is missing."}
    >
      <p>
        Ask for a new one, or <Link href="/">sign in</Link>.
      </p>
    </EntryPage>
  );
}

function JoinForm({ token, invitation }: { token: string; invitation: PreviewInvitationResponse }) {
  const call = useCall();
  const [, navigate] = useLocation();
  const { isFirstOwner, projectName, role, email } = invitation;

  async function join(values: FormValues) {
    const { user } = await call(UserService.method.acceptInvitation, {
      token,
      email: values.text("email"),
      name: values.optional("name"),
      password: values.exact("password"),
      useCookie: true,
    });
    savePreference("project", user?.projects.at(-1)?.id ?? "");
    navigate("/", { replace: true });
  }

  return (
    <EntryPage
      title={isFirstOwner ? "Create the owner's account" : `Join ${projectName}`}
      description={
        isFirstOwner
          ? "This link works once. You can invite others afterwards."
          : `You are invited as ${enumName(RoleSchema, role)}. If you have an account, give its password.`
      }
    >
      <Form submitLabel={isFirstOwner ? "Create account" : "Join"} onSubmit={join}>
        <TextField name="name" label="Name" autoComplete="name" />
        <TextField
          name="email"
          label="Email"
          type="email"
          autoComplete="username"
          defaultValue={email}
          readOnly={!!email}
          required
        />
        <TextField
          name="password"
          label="Password"
          type="password"
          autoComplete="new-password"
          hint="At least 10 characters."
          minLength={10}
          required
        />
      </Form>
    </EntryPage>
  );
}
