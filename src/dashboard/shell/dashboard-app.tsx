import { UserService } from "@api/user_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { Route, Switch } from "wouter";
import { ApiProvider } from "../client/api-provider.js";
import { sessionTransport } from "../client/transport.js";
import { QueryState } from "../ui/states.js";
import { JoinPage } from "./join-page.js";
import { SignInPage } from "./sign-in-page.js";
import { Workspace } from "./workspace.js";

const transport = sessionTransport();

export function DashboardApp() {
  return (
    <ApiProvider transport={transport}>
      <Switch>
        <Route path="/join" component={JoinPage} />
        <Route component={SessionGate} />
      </Switch>
    </ApiProvider>
  );
}

function SessionGate() {
  const session = useQuery(UserService.method.getSession, {}, { gcTime: 0 });
  return (
    <QueryState query={session} isQuietWhenStale>
      {({ user }) => (user ? <Workspace key={user.id} user={user} refreshUser={session.refetch} /> : <SignInPage />)}
    </QueryState>
  );
}
