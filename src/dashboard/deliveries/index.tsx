import "./deliveries.css";
import { Route, Switch } from "wouter";
import { NotFound } from "../shell/not-found.js";
import { DeliveriesPage } from "./deliveries-page.js";
import { DeliveryPage } from "./delivery-page.js";

export default function DeliveriesArea() {
  return (
    <Switch>
      <Route path="/deliveries" component={DeliveriesPage} />
      <Route path="/deliveries/:id">{({ id }) => <DeliveryPage key={id} id={id} />}</Route>
      <Route component={NotFound} />
    </Switch>
  );
}
