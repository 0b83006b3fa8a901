import "./hooks.css";
import { Route, Switch } from "wouter";
import { NotFound } from "../shell/not-found.js";
import { HookListPage } from "./hook-list-page.js";
import { HookPage } from "./hook-page.js";

export default function Hooks() {
  return (
    <Switch>
      <Route path="/hooks" component={HookListPage} />
      <Route path="/hooks/:id">{({ id }) => <HookPage key={id} id={id} tab="requests" />}</Route>
      <Route path="/hooks/:id/settings">{({ id }) => <HookPage key={id} id={id} tab="settings" />}</Route>
      <Route component={NotFound} />
    </Switch>
  );
}
