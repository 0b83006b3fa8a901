import { Route, Switch } from "wouter";
import { NotFound } from "../shell/not-found.js";
import { ApplicationPage } from "./application-page.js";
import { ApplicationsPage } from "./applications-page.js";

export default function ApplicationPages() {
  return (
    <Switch>
      <Route path="/applications" component={ApplicationsPage} />
      <Route path="/applications/:id">{({ id }) => <ApplicationPage key={id} id={id} />}</Route>
      <Route component={NotFound} />
    </Switch>
  );
}
