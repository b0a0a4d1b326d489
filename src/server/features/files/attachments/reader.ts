import { quote, TidemarkError } from "../../../../core/errors.ts";
import { MAX_ATTACHMENTS } from "../../../../core/files/attachment.ts";
import { decodeBlockList, hasBlockList, plainBlocks } from "../../../../core/files/content.ts";
import { ATTACHMENTS_COLLECTION, type RecordKey } from "../../../../core/model.ts";
import { checkName, compareStrings } from "../../../../core/values.ts";
import type { Work } from "../../../access/budgets/work.ts";
import { attachedKey } from "../../../access/inheritance.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import { readCharged } from "../../../engine/pull/charged-reads.ts";
import type { Settings } from "../../../settings/index.ts";
import { dependentsOf } from "../../../store/access/ancestors.ts";
import type { Container } from "../../../store/container.ts";
import { readList } from "../../../store/files/holdings.ts";
import { readRecord } from "../../../store/records.ts";
import type { Store } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { isLive } from "../tree/paths.ts";
import { attachmentOf } from "./stage.ts";

export interface FoundAttachment {
  container: Container;
  record: StoredRecord;
}

export function takesAttachments({ kind, config }: Container): boolean {
  return kind === "RECORDS" && config.collections.some(({ attachments }) => attachments);
}

export function noAttachment(id: string): TidemarkError {
  return new TidemarkError("NOT_FOUND", `There is no attachment ${quote(id)}.`);
}

/** What a signed link stands for. It changes with the content, and with anything that decides who may read it. */
export function linkedState({ container, record }: FoundAttachment): string {
  return `${record.position}.${container.configVersion}.${container.template?.generation ?? 0}`;
}

export class AttachmentReader {
  constructor(private readonly deps: { store: Store; settings: Settings }) {}

  /** Undefined if there is none that the caller may read. */
  async find({ container, rights }: Opened, id: string): Promise<FoundAttachment | undefined> {
    const found = await this.findForLink(container, id);
    return found && rights.canRead(found.record) ? found : undefined;
  }

  /** Checks no rights. */
  async findForLink(container: Container, id: string): Promise<FoundAttachment | undefined> {
    checkName(id, "An attachment's id", this.deps.settings);
    const record = await readRecord(this.deps.store, container, { collection: ATTACHMENTS_COLLECTION, id });
    return isLive(record) ? { container, record } : undefined;
  }

  /** The oldest first. */
  async list({ container, rights }: Opened, parent: RecordKey, work: Work): Promise<FoundAttachment[]> {
    const { store } = this.deps;
    const keys = await work.read(() => dependentsOf(store, container.id, [attachedKey(parent)], MAX_ATTACHMENTS));
    if (keys.length === 0) return [];
    return (await readCharged(work, store, container, keys))
      .filter(isLive)
      .filter((record) => rights.canRead(record))
      .sort((a, b) => a._createdAt - b._createdAt || compareStrings(a.id, b.id))
      .map((record) => ({ container, record }));
  }

  /** The hashes of its blocks. */
  async blocksOf({ container, record }: FoundAttachment): Promise<Set<string>> {
    const content = attachmentOf(record);
    const blocks = hasBlockList(content.contentHash)
      ? decodeBlockList(await readList(this.deps.store, container.id, content.contentHash))
      : plainBlocks(content);
    return new Set(blocks.map(({ hash }) => hash));
  }
}
