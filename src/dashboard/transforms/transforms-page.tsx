import { type Transform, TransformService } from "@api/transform_pb.js";
import { Link } from "wouter";
import { usePagedList } from "../client/use-paged-list.js";
import { useAbilities } from "../shell/abilities.js";
import { DialogButton } from "../ui/dialog.js";
import { PageHeader } from "../ui/page.js";
import { Empty } from "../ui/states.js";
import { type Column, PagedTable } from "../ui/table.js";
import { Time } from "../ui/time.js";
import { TransformDialog } from "./transform-dialog.js";

const COLUMNS: Column<Transform>[] = [
  { header: "Name", kind: "wide", cell: ({ id, name }) => <Link href={`/transforms/${id}`}>{name}</Link> },
  { header: "Expression", cell: ({ expression }) => <code className="truncate">{expression}</code> },
  { header: "Changed", cell: ({ updatedAt }) => <Time value={updatedAt} /> },
];

export function TransformsPage() {
  const { mayManage } = useAbilities();
  const list = usePagedList(TransformService.method.listTransforms, {});
  const add = mayManage && (
    <DialogButton variant="primary" dialog={(close) => <TransformDialog onClose={close} />}>
      Add transform
    </DialogButton>
  );
  return (
    <>
      <PageHeader title="Transforms" description="They reshape payloads before they are sent." actions={add} />
      <PagedTable
        label="Transforms"
        list={list}
        columns={COLUMNS}
        empty={<Empty title="No transforms yet">Add one, and then choose it in a subscription.</Empty>}
      />
    </>
  );
}
