import { quote, TidemarkError } from "../errors.ts";
import type { JsonObject } from "../model.ts";
import { EMPTY_HASH, isContentHash } from "./content.ts";
import { hashNow } from "./hash.ts";
import { nameFault } from "./paths.ts";

/** The `parent` of what is at the top. The root is not a record. */
export const ROOT_ID = "root";
export const DEFAULT_MEDIA_TYPE = "application/octet-stream";

export type FolderData = { parent: string; name: string; isFolder: true };

export type FileData = {
  parent: string;
  name: string;
  isFolder: false;
  contentHash: string;
  size: number;
  /** Without one, the name's extension decides. */
  mediaType?: string | null;
  /** Milliseconds since 1970, by the writer's clock. */
  modifiedAt?: number;
  executable?: boolean;
};

/** A record's data in the nodes collection. Apps may keep fields of their own beside these. */
export type NodeData = FolderData | FileData;

/** The fields that an edit of a file's bytes sets together. */
export const CONTENT_FIELDS = ["contentHash", "size", "mediaType", "modifiedAt", "executable"] as const;

export function isMediaType(text: unknown): text is string {
  return typeof text === "string" && text.length <= 255 && /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+( *;[ -~]*)?$/.test(text);
}

export function isTime(value: unknown): value is number {
  return Number.isInteger(value) && Math.abs(value as number) <= 8.64e15;
}

export function checkNode(id: string, data: JsonObject): NodeData {
  const fault = id === ROOT_ID ? "cannot be written: that id stands for the root" : nodeFault(data);
  if (fault) throw new TidemarkError("BAD_INPUT", `Node ${quote(id)} ${fault}.`);
  return data as NodeData;
}

export function nodeFault(data: JsonObject): string | undefined {
  const { parent, name, isFolder, contentHash, size, mediaType, modifiedAt, executable } = data;
  if (typeof parent !== "string" || parent === "" || parent.includes("\0") || !parent.isWellFormed()) {
    return `needs a \`parent\`: a folder's id, or "${ROOT_ID}"`;
  }
  if (typeof name !== "string") return "needs a `name`";
  const fault = nameFault(name);
  if (fault) return `has the name ${quote(name)}, which ${fault}`;
  if (typeof isFolder !== "boolean") return "needs `isFolder`: true or false";
  if (isFolder) return contentHash === undefined ? undefined : "is a folder, so it cannot have a `contentHash`";
  if (!isContentHash(contentHash)) return "needs the `contentHash` of content that was uploaded";
  if (!Number.isSafeInteger(size) || (size === 0) !== (contentHash === EMPTY_HASH)) return "needs its content's `size`";
  if (mediaType != null && !isMediaType(mediaType)) return "has a `mediaType` that is not of the form type/subtype";
  if (modifiedAt !== undefined && !isTime(modifiedAt)) return "has a `modifiedAt` that is not whole milliseconds";
  if (executable !== undefined && typeof executable !== "boolean") return "has an `executable` that is not a boolean";
  return undefined;
}

export interface Hashed {
  name: string;
  isFolder: boolean;
  contentHash: string;
}

/** A folder's hash, from its entries in code point order of their names. */
export function folderHash(entries: readonly Hashed[]): string {
  const lines = entries.map(({ name, isFolder, contentHash }) => `${isFolder ? "d" : "f"}${contentHash}/${name}\0`);
  return hashNow(`folder\0${lines.join("")}`);
}
