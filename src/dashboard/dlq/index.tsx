import { Route, Switch } from "wouter";
import { useAbilities } from "../shell/abilities.js";
import { NotFound } from "../shell/not-found.js";
import { PageHeader } from "../ui/page.js";
import { Empty } from "../ui/states.js";
import { DlqPage } from "./dlq-page.js";

function TestModePage() {
  return (
    <>
      <PageHeader title="Dead letters" />
      <Empty title="Test mode has no dead letters">Test events are never sent, so none can fail.</Empty>
    </>
  );
}

export default function DlqArea() {
  return (
    <Switch>
      <Route path="/dlq" component={useAbilities().isTestMode ? TestModePage : DlqPage} />
      <Route component={NotFound} />
    </Switch>
  );
}
