import { Route, Switch } from "wouter";
import { NotFound } from "../shell/not-found.js";
import { EventPage } from "./event-page.js";
import { EventsPage } from "./events-page.js";

export default function EventsArea() {
  return (
    <Switch>
      <Route path="/events" component={EventsPage} />
      <Route path="/events/:id">{({ id }) => <EventPage key={id} id={id} />}</Route>
      <Route component={NotFound} />
    </Switch>
  );
}
