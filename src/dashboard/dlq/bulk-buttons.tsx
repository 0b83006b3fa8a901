import { type DeadLetterFilterSchema, DlqService } from "@api/dlq_pb.js";
import type { RequestFields } from "../client/request-fields.js";
import { useCall } from "../client/use-call.js";
import { useShowJob } from "../deliveries/page-job.js";
import { ActionButton } from "../ui/action-button.js";
import type { ButtonProps } from "../ui/button.js";

interface BulkButtonProps extends ButtonProps {
  filter: RequestFields<typeof DeadLetterFilterSchema>;
  /** The filter in words, as the subject of a sentence. */
  which: string;
}

export function BulkRetryButton({ filter, which, ...button }: BulkButtonProps) {
  const call = useCall();
  const showJob = useShowJob();
  const body = `${which} gets a new round of attempts, at its endpoint's present URL.`;
  return (
    <ActionButton
      {...button}
      action={async () => showJob((await call(DlqService.method.retryDeadLetters, { filter })).job)}
      confirm={{ title: "Retry these dead letters?", body, label: "Retry" }}
    />
  );
}

export function BulkArchiveButton({ filter, which, ...button }: BulkButtonProps) {
  const call = useCall();
  const showJob = useShowJob();
  const body = `${which} leaves this queue as failed, and keeps its log.`;
  return (
    <ActionButton
      {...button}
      variant="danger"
      action={async () => showJob((await call(DlqService.method.archiveDeadLetters, { filter })).job)}
      confirm={{ title: "Archive these dead letters?", body, label: "Archive" }}
    />
  );
}
