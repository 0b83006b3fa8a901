import { TransformService } from "@api/transform_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { useCall } from "../client/use-call.js";
import { DeleteButton } from "../configuration/delete-button.js";
import { RecordPage } from "../configuration/record-page.js";
import { useAbilities } from "../shell/abilities.js";
import { Copyable } from "../ui/copy.js";
import { DialogButton } from "../ui/dialog.js";
import { Card, PageHeader } from "../ui/page.js";
import { CodeBlock } from "../ui/payload-viewer.js";
import { TransformDialog } from "./transform-dialog.js";
import { TryOut } from "./try-out.js";

const BACK = { href: "/transforms", label: "Transforms" };

export function TransformPage({ id }: { id: string }) {
  const { mayManage } = useAbilities();
  const call = useCall();
  const query = useQuery(TransformService.method.getTransform, { id });
  const actions = mayManage && (
    <>
      <DialogButton dialog={(close) => <TransformDialog transform={query.data?.transform} onClose={close} />}>
        Edit
      </DialogButton>
      <DeleteButton
        noun="transform"
        listPath={BACK.href}
        action={() => call(TransformService.method.deleteTransform, { id })}
      >
        This cannot be undone. A transform that is in use cannot be deleted.
      </DeleteButton>
    </>
  );
  return (
    <RecordPage title="Transform" back={BACK} query={query}>
      {({ transform }) =>
        transform && (
          <>
            <PageHeader
              title={transform.name}
              back={BACK}
              description={<Copyable label="transform id" text={id} />}
              actions={actions}
            />
            <Card title="Expression">
              <CodeBlock label="Expression">{transform.expression}</CodeBlock>
            </Card>
            <Card title="Try it out">
              <TryOut expression={transform.expression} />
            </Card>
          </>
        )
      }
    </RecordPage>
  );
}
