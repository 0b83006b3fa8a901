import { Route, Switch } from "wouter";
import { NotFound } from "../shell/not-found.js";
import { TransformPage } from "./transform-page.js";
import { TransformsPage } from "./transforms-page.js";

export default function TransformPages() {
  return (
    <Switch>
      <Route path="/transforms" component={TransformsPage} />
      <Route path="/transforms/:id">{({ id }) => <TransformPage key={id} id={id} />}</Route>
      <Route component={NotFound} />
    </Switch>
  );
}
