import { EncryptionService } from "../../../gen/hookwright/v1/encryption_pb.js";
import { requireOneKey } from "../../jobs/reencrypt-job.js";
import { INSTALLATION } from "../../store/jobs.js";
import { newestOf } from "../common/paging.js";
import { implement, type Rpc } from "../common/service.js";
import { jobView, startJob } from "../jobs/job-service.js";
import type { ServiceParts } from "../parts.js";

export function createEncryptionService(parts: ServiceParts): Rpc[] {
  const { store, box } = parts;
  return implement(EncryptionService, {
    async getEncryption() {
      const [job] = await newestOf(1, "job", (range) => store.jobs.list(INSTALLATION, range));
      return { keyId: box.keyId, keyIdsInUse: await store.sealedValues.keyIdsInUse(), job: job && jobView(job) };
    },
    async reencrypt() {
      await requireOneKey(store, box.keyId);
      return startJob(parts, INSTALLATION, { kind: "reencrypt", keyId: box.keyId });
    },
  });
}
