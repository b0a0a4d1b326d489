import { quote, TidemarkError } from "../errors.ts";
import type { JsonObject } from "../model.ts";
import { nodeFault, ROOT_ID } from "./node.ts";

/** A record's data in the attachments collection. Apps may keep fields of their own beside these. */
export type AttachmentData = {
  /** With `record`, the record that the file is attached to. Neither ever changes. */
  collection: string;
  record: string;
  name: string;
  contentHash: string;
  size: number;
  /** Without one, the name's extension decides. */
  mediaType?: string | null;
};

export const MAX_ATTACHMENTS = 1000;

function isKey(text: unknown): boolean {
  return typeof text === "string" && text !== "" && !text.includes("\0") && text.isWellFormed();
}

export function checkAttachment(id: string, data: JsonObject): AttachmentData {
  const fault =
    isKey(data.collection) && isKey(data.record)
      ? nodeFault({ ...data, parent: ROOT_ID, isFolder: false })
      : "needs the `collection` and the id of the `record` that it is attached to";
  if (fault) throw new TidemarkError("BAD_INPUT", `Attachment ${quote(id)} ${fault}.`);
  return data as AttachmentData;
}
