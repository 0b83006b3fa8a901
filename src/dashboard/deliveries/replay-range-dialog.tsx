import {
  DeliveryService,
  DeliveryStatus,
  DeliveryStatusSchema,
  type ReplayDeliveriesRequestSchema,
} from "@api/delivery_pb.js";
import type { Job } from "@api/job_pb.js";
import type { RequestFields } from "../client/request-fields.js";
import { useCall } from "../client/use-call.js";
import { FormDialog } from "../ui/dialog.js";
import { enumLabel } from "../ui/enums.js";
import { SelectField } from "../ui/fields.js";
import type { FormValues } from "../ui/form.js";
import { timeOptions } from "./log-filters.js";

const FINISHED = [DeliveryStatus.DEAD, DeliveryStatus.FAILED, DeliveryStatus.CANCELED, DeliveryStatus.DELIVERED];
const STATUS_OPTIONS = [
  { value: DeliveryStatus.UNSPECIFIED, label: "Any finished one, delivered or not" },
  ...FINISHED.map((value) => ({ value, label: enumLabel(DeliveryStatusSchema, value) })),
];

interface ReplayRangeDialogProps {
  selection: RequestFields<typeof ReplayDeliveriesRequestSchema>;
  onJob: (job: Job | undefined) => void;
  onClose: () => void;
}

export function ReplayRangeDialog({ selection, onJob, onClose }: ReplayRangeDialogProps) {
  const call = useCall();
  const { startedAt = "", status } = selection;
  async function replay(values: FormValues) {
    const request = { ...selection, startedAt: values.text("startedAt"), status: values.number("status") };
    onJob((await call(DeliveryService.method.replayDeliveries, request)).job);
  }
  return (
    <FormDialog title="Replay a range" submitLabel="Replay" onSubmit={replay} onClose={onClose}>
      <p>
        Each finished delivery that matches this and the list's other filters is sent again, with the same{" "}
        <code>webhook-id</code>.
      </p>
      <SelectField name="startedAt" label="Created" options={timeOptions(startedAt)} defaultValue={startedAt} />
      <SelectField
        name="status"
        label="Status"
        options={STATUS_OPTIONS}
        defaultValue={FINISHED.find((each) => each === status) ?? DeliveryStatus.DEAD}
      />
    </FormDialog>
  );
}
