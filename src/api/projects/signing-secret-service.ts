import { SigningSecretService } from "../../../gen/hookwright/v1/signing_secret_pb.js";
import { clock } from "../../base/clock.js";
import type { SecretBox } from "../../base/secret-box.js";
import type { SigningSecrets } from "../../model/endpoint.js";
import type { ProjectDoc } from "../../model/project.js";
import { rotate } from "../../model/signing.js";
import { timestampOf } from "../../model/wire/wire-values.js";
import { implement, type Rpc } from "../common/service.js";
import type { ServiceParts } from "../parts.js";

export function secretView({ secret, version, previous }: SigningSecrets, box: SecretBox) {
  return {
    secret: box.open(secret),
    secretVersion: version,
    previousSecretExpiresAt: timestampOf(previous[0]?.expiresAt),
  };
}

export function createSigningSecretService({ store, configs, changes, box }: ServiceParts): Rpc[] {
  return implement(SigningSecretService, {
    async getSigningSecret(_request, { project }) {
      const { signing } = (await configs.current(project)).project;
      const previous = signing.previous.filter(({ expiresAt }) => expiresAt > clock.now());
      return secretView({ ...signing, previous }, box);
    },

    async rotateSigningSecret(request, { project }) {
      const change = (doc: ProjectDoc): ProjectDoc => ({ ...doc, signing: rotate(doc.signing, request, box) });
      const doc = await changes.apply(project, { kind: "project" }, () =>
        store.projects.modify({ project }, project, change),
      );
      return secretView((doc as ProjectDoc).signing, box);
    },
  });
}
