import { Route, Switch } from "wouter";
import { NotFound } from "../shell/not-found.js";
import { EndpointPage } from "./endpoint-page.js";
import { EndpointsPage } from "./endpoints-page.js";

export default function EndpointPages() {
  return (
    <Switch>
      <Route path="/endpoints" component={EndpointsPage} />
      <Route path="/endpoints/:id">{({ id }) => <EndpointPage key={id} id={id} />}</Route>
      <Route component={NotFound} />
    </Switch>
  );
}
