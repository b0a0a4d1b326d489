import { quote, TidemarkError } from "../../core/errors.ts";
import { checkNode, ROOT_ID } from "../../core/files/node.ts";
import { joinPath } from "../../core/files/paths.ts";
import type { SyncRecord } from "../../core/model.ts";
import { PathTree } from "../plan/path-tree.ts";
import type { RemoteEntry } from "../plan/trees.ts";
import type { FolderState } from "../state.ts";
import type { Connection } from "./connection.ts";
import { type RemoteContainer, readContainer } from "./container.ts";

type Item = Omit<SyncRecord, "collection" | "_createdAt">;

interface Pulled {
  items: Map<string, Item>;
  cursor: string;
  revision: number;
}

/** Brings the state's nodes up to date, all pages at once. Resolves to the container, whose settings fit them. */
export async function pull(connection: Connection, state: FolderState, id: string): Promise<RemoteContainer> {
  const { notes } = state;
  const current = async () => {
    const container = await readContainer(connection, id);
    if (container) return container;
    throw new TidemarkError(
      "NOT_FOUND",
      `Container ${quote(id)} was deleted or unshared. The folder is left as it is.`,
    );
  };
  let wasRestored = false;
  for (let cursor = notes.cursor; ; ) {
    // Settings first: a node that was left out while its sync was off must not be taken for deleted.
    const container = await current();
    const settings = JSON.stringify(container.syncSettings);
    notes.settings = container.syncSettings;
    try {
      const pulled = await readPages(connection, id, notes.deviceId, cursor);
      if (cursor === undefined) {
        if (JSON.stringify((await current()).syncSettings) !== settings) continue;
        if (wasRestored) forgetWhatRestoreUndid(state, pulled);
        for (const known of [...state.nodes.keys()]) state.setNode(known, undefined);
      }
      for (const item of pulled.items.values()) state.setNode(item.id, item._deleted ? undefined : entryOf(item));
      confirmWrites(state, pulled);
      notes.cursor = pulled.cursor;
      notes.revision = pulled.revision;
      state.save();
      return container;
    } catch (error) {
      if (!(error instanceof TidemarkError && error.code === "CURSOR_EXPIRED")) throw error;
      wasRestored ||= error.details.reason === "RESTORED";
      cursor = undefined;
    }
  }
}

async function readPages(
  connection: Connection,
  container: string,
  deviceId: string | undefined,
  from: string | undefined,
): Promise<Pulled> {
  const query = `query ($container: ID!, $cursor: String${from === undefined ? "" : "!"}, $deviceId: ID) {
    page: ${from === undefined ? "baseSync" : "deltaSync"}(container: $container, cursor: $cursor, deviceId: $deviceId) {
      items { id data _version _deleted _lastChangedAt } cursor hasMore revision } }`;
  const items = new Map<string, Item>();
  for (let cursor = from; ; ) {
    type Page = { items: Item[]; cursor: string; hasMore: boolean; revision: number };
    const { page } = await connection.graphql<{ page: Page }>(query, { container, cursor, deviceId });
    for (const item of page.items) items.set(item.id, item);
    cursor = page.cursor;
    if (!page.hasMore) return { items, cursor, revision: page.revision };
  }
}

/** The server checks nodes too, but a name such as `..` must not reach the disk on its word alone. */
function entryOf({ id, data, _version: version, _lastChangedAt: changedAt }: Item): RemoteEntry {
  const node = checkNode(id, data);
  const { parent, name } = node;
  if (node.isFolder) return { id, version, changedAt, parent, name, isFolder: true, size: 0 };
  const { contentHash, size, modifiedAt, executable } = node;
  return { id, version, changedAt, parent, name, isFolder: false, contentHash, size, modifiedAt, executable };
}

/** Without its base, what the backup lacks is new again: it is uploaded, not deleted. */
function forgetWhatRestoreUndid(state: FolderState, { items }: Pulled): void {
  for (const [path, entry] of [...state.base]) {
    const item = items.get(entry.id);
    const now = item && !item._deleted ? entryOf(item) : undefined;
    if (!state.base.has(path) || (now && now.contentHash === entry.contentHash)) continue;
    const known = state.nodes.get(entry.id);
    const isOlder = now && known && known.contentHash === entry.contentHash && now.changedAt < known.changedAt;
    // The server went back to a version that this file replaced, so the file is an edit of it once more.
    if (isOlder) state.base.set(path, { ...entry, contentHash: now.contentHash, size: now.size, stamp: "unknown" });
    else state.base.remove(path);
  }
}

/** A write that no pull shows was undone by a restore too soon for the cursor to notice. */
function confirmWrites(state: FolderState, { items }: Pulled): void {
  state.notes.pulls = (state.notes.pulls ?? 0) + 1;
  for (const [path, { id, contentHash, awaits }] of state.base) {
    if (awaits?.[1] !== state.notes.pulls) continue;
    const node = state.nodes.get(id);
    const version = node?.version ?? items.get(id)?._version ?? 0;
    if (version < awaits[0] || (version === awaits[0] && node?.contentHash !== contentHash)) state.base.remove(path);
  }
}

/** The nodes by path. One whose folder is not known, because its sync is off, has no path. */
export function treeOf(nodes: Iterable<RemoteEntry>): PathTree<RemoteEntry> {
  const byParent = new Map<string, RemoteEntry[]>();
  for (const node of nodes) {
    const siblings = byParent.get(node.parent);
    if (siblings) siblings.push(node);
    else byParent.set(node.parent, [node]);
  }
  const tree = new PathTree<RemoteEntry>();
  const visit = (id: string, folder: string) => {
    for (const node of byParent.get(id) ?? []) {
      const path = joinPath(folder, node.name);
      // Two share a name only when one has since moved to where sync is off, and that one is the older.
      if ((tree.get(path)?.changedAt ?? -1) > node.changedAt) continue;
      if (tree.has(path)) tree.remove(path);
      tree.set(path, node);
      if (node.isFolder) visit(node.id, path);
    }
  };
  visit(ROOT_ID, "");
  return tree;
}
