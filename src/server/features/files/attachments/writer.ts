// Attaching and removing by id. These are ordinary commits, which the stage judges.
import { recordName } from "../../../../core/change.ts";
import { TidemarkError } from "../../../../core/errors.ts";
import { type AttachmentData, checkAttachment } from "../../../../core/files/attachment.ts";
import { type Content, EMPTY_HASH } from "../../../../core/files/content.ts";
import { ATTACHMENTS_COLLECTION as collection } from "../../../../core/model.ts";
import { checkName } from "../../../../core/values.ts";
import type { Caller } from "../../../access/caller.ts";
import type { Commits } from "../../../engine/commit/commits.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import type { Draft } from "../../../engine/model.ts";
import type { Settings } from "../../../settings/index.ts";
import { readRecord } from "../../../store/records.ts";
import type { Store } from "../../../store/store.ts";
import { isLive } from "../tree/paths.ts";
import type { Precondition } from "../tree/writer.ts";
import { noAttachment } from "./reader.ts";
import { attachmentOf, requireAttachments } from "./stage.ts";

export class AttachmentWriter {
  constructor(private readonly deps: { settings: Settings; store: Store; commits: Commits }) {}

  /** Spares an upload that would be refused. The commit checks again. */
  async checkPut(
    { container, rights }: Opened,
    id: string,
    fields: Omit<AttachmentData, keyof Content>,
  ): Promise<void> {
    checkName(id, "An attachment's id", this.deps.settings);
    checkAttachment(id, { ...fields, contentHash: EMPTY_HASH, size: 0 });
    requireAttachments(container, fields.collection);
    const key = { collection: fields.collection, id: fields.record };
    const parent = await readRecord(this.deps.store, container, key);
    rights.admit({ op: "UPDATE", ...key }, parent);
    if (!isLive(parent)) throw new TidemarkError("NOT_FOUND", `${recordName(key)} does not exist.`);
  }

  /** Resolves to whether it is new. */
  async put(
    caller: Caller,
    ref: string,
    id: string,
    set: AttachmentData,
    precondition: Precondition,
  ): Promise<boolean> {
    const { result } = await this.deps.commits.run(caller, ref, async (draft) => {
      const current = await this.#readable(draft, id);
      precondition(current);
      await draft.apply([{ op: "UPSERT", collection, id, set }]);
      return current === undefined;
    });
    return result;
  }

  async remove(caller: Caller, ref: string, id: string, precondition: Precondition): Promise<void> {
    checkName(id, "An attachment's id", this.deps.settings);
    await this.deps.commits.run(caller, ref, async (draft) => {
      const current = await this.#readable(draft, id);
      precondition(current);
      if (!current) throw noAttachment(id);
      await draft.apply([{ op: "DELETE", collection, id }]);
    });
  }

  async #readable(draft: Draft, id: string): Promise<AttachmentData | undefined> {
    const [record] = await draft.get([{ collection, id }]);
    return isLive(record) && draft.rights.canRead(record) ? attachmentOf(record) : undefined;
  }
}
