import { TidemarkError } from "../../../../core/errors.ts";
import type { Content } from "../../../../core/files/content.ts";
import { DEFAULT_MEDIA_TYPE, type FileData, ROOT_ID } from "../../../../core/files/node.ts";
import { joinPath, nameFault, splitPath } from "../../../../core/files/paths.ts";
import type { Container } from "../../../store/container.ts";
import { nodesById, pageOfNodes } from "../../../store/files/nodes.ts";
import { readRecords } from "../../../store/records.ts";
import type { Store } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { FolderTotals } from "./folder-totals.ts";
import { dataOf, isLive, nodeKey, walkDown } from "./paths.ts";

/** A file or folder, where it was found. */
export interface FoundNode {
  container: Container;
  /** With no slash at either end. */
  path: string;
  /** Undefined for the root. */
  record: StoredRecord | undefined;
}

export interface NodePage {
  items: FoundNode[];
  cursor: string | null;
  hasMore: boolean;
}

export function fileOf({ record }: FoundNode): FileData | undefined {
  const node = record && dataOf(record);
  return node?.isFolder === false ? node : undefined;
}

export async function mediaTypeOf({ name, mediaType }: Pick<FileData, "name" | "mediaType">): Promise<string> {
  if (mediaType != null) return mediaType;
  const guess = name.includes(".") ? (await import("mime")).default.getType(name) : null;
  return guess ?? DEFAULT_MEDIA_TYPE;
}

/** Reads committed trees. Access is the caller's to check. */
export class TreeReader {
  readonly #totals: FolderTotals;

  constructor(private readonly store: Store) {
    this.#totals = new FolderTotals(store);
  }

  async find(container: Container, path: string): Promise<FoundNode | undefined> {
    const names = splitPath(path);
    if (names.length === 0) return { container, path: "", record: undefined };
    const row = (await walkDown(this.store, container.id, names))[names.length - 1];
    const [record] = row ? await readRecords(this.store, container.id, [nodeKey(row.id)]) : [];
    return isLive(record) ? { container, path: names.join("/"), record } : undefined;
  }

  /** In code point order of their names. */
  async children({ container, path, record }: FoundNode, first: number, after: string | null): Promise<NodePage> {
    const parent = record?.id ?? ROOT_ID;
    const rows = await pageOfNodes(this.store, container.id, parent, after ? nameIn(after) : "", first + 1);
    const shown = rows.slice(0, first);
    const keys = shown.map(({ id }) => nodeKey(id));
    const items = (await readRecords(this.store, container.id, keys))
      .filter(isLive)
      .filter((child) => dataOf(child).parent === parent)
      .map((child) => ({ container, path: joinPath(path, dataOf(child).name), record: child }));
    const last = shown.at(-1);
    return { items, cursor: last ? cursorAt(last.name) : after, hasMore: rows.length > first };
  }

  /** For a folder, the hash and the size of all that is under it. */
  async contentOf(node: FoundNode): Promise<Content> {
    const { container, record } = node;
    const file = fileOf(node);
    if (file) return file;
    if (!record) return this.#totals.of(container.id, ROOT_ID, `${container.epoch}/${container.position}`);
    const [row] = await nodesById(this.store, container.id, [record.id]);
    return this.#totals.of(container.id, record.id, row?.stamp ?? null);
  }
}

function cursorAt(name: string): string {
  return Buffer.from(`/${name}`).toString("base64url");
}

function nameIn(cursor: string): string {
  const name = Buffer.from(cursor, "base64url").toString().slice(1);
  if (cursorAt(name) === cursor && !nameFault(name)) return name;
  throw new TidemarkError("BAD_INPUT", "`after` is not a cursor that a page of files gave.");
}
