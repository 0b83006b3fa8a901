import { Route, Switch } from "wouter";
import { NotFound } from "../shell/not-found.js";
import { SubscriptionPage } from "./subscription-page.js";
import { SubscriptionsPage } from "./subscriptions-page.js";

export default function SubscriptionPages() {
  return (
    <Switch>
      <Route path="/subscriptions" component={SubscriptionsPage} />
      <Route path="/subscriptions/:id">{({ id }) => <SubscriptionPage key={id} id={id} />}</Route>
      <Route component={NotFound} />
    </Switch>
  );
}
