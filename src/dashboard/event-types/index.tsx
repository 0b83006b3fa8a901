import { Route, Switch } from "wouter";
import { NotFound } from "../shell/not-found.js";
import { EventTypePage } from "./event-type-page.js";
import { EventTypesPage } from "./event-types-page.js";

export default function EventTypePages() {
  return (
    <Switch>
      <Route path="/event-types" component={EventTypesPage} />
      <Route path="/event-types/:id">{({ id }) => <EventTypePage key={id} id={id} />}</Route>
      <Route component={NotFound} />
    </Switch>
  );
}
