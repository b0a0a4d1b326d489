import { named } from "../../../../core/definition/lookup.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import { isOwnApp } from "../../../access/grants.ts";
import { verified } from "../../../access/verified-caller.ts";
import type { CommitStage } from "../../../engine/stages.ts";

/** It judges what a commit has written, so it holds for every API. It must follow the stages that add writes. */
export const mutatorsOnlyStage: CommitStage = {
  appliesTo: ({ template }) =>
    template !== undefined && Object.values(template.declaration.collections).some(({ mutatorsOnly }) => mutatorsOnly),

  async check({ author, caller, container, writes }) {
    if (author || isOwnApp(verified(caller), container)) return;
    for (const { before, after } of writes.values()) {
      const isResent = before?._version === after._version;
      if (isResent || !named(container.template?.declaration.collections, after.collection)?.mutatorsOnly) continue;
      const message = `Only the app's mutators can write to ${quote(after.collection)}.`;
      throw new TidemarkError("FORBIDDEN", message, { reason: "MUTATORS_ONLY", collection: after.collection });
    }
  },
};
