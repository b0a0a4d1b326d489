import { quote, TidemarkError } from "../../core/errors.ts";
import { checkNode } from "../../core/files/node.ts";
import type { SyncRecord } from "../../core/model.ts";
import { hasCode } from "../../protocol/failures.ts";
import { walkPages } from "../../protocol/pages.ts";
import type { RemoteEntry } from "../plan/trees.ts";
import type { FolderState } from "../state.ts";
import type { Connection } from "./connection.ts";
import { type RemoteContainer, readContainer } from "./container.ts";

type Item = Omit<SyncRecord, "collection" | "_createdAt">;

interface Page {
  items: Item[];
  cursor: string;
  hasMore: boolean;
  revision: number;
}

const pageQuery = (
  field: string,
  cursorType: string,
) => `query ($container: ID!, $cursor: ${cursorType}, $deviceId: ID) {
  page: ${field}(container: $container, cursor: $cursor, deviceId: $deviceId) {
    items { id data _version _deleted _lastChangedAt } cursor hasMore revision } }`;
const BASE = pageQuery("baseSync", "String");
const DELTA = pageQuery("deltaSync", "String!");

interface Pulled {
  items: Map<string, Item>;
  cursor: string;
  revision: number;
}

/**
 * Brings the state's nodes up to date, all pages at once, and adds the paths that this changes to `changed`: "" if any
 * may have. Resolves to the container, whose settings fit the nodes.
 */
export async function pull(
  connection: Connection,
  state: FolderState,
  id: string,
  changed: Set<string>,
): Promise<RemoteContainer> {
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
    if (cursor === undefined || settings !== JSON.stringify(notes.settings)) changed.add("");
    notes.settings = container.syncSettings;
    try {
      const pulled = await readPages(connection, id, notes.deviceId, cursor);
      if (cursor === undefined) {
        if (JSON.stringify((await current()).syncSettings) !== settings) continue;
        if (wasRestored) forgetWhatRestoreUndid(state, pulled);
        for (const known of state.nodes.ids()) state.setNode(known, undefined);
      }
      storeNodes(state, pulled, changed);
      confirmWrites(state, pulled, changed);
      notes.cursor = pulled.cursor;
      notes.revision = pulled.revision;
      state.save();
      return container;
    } catch (error) {
      if (!hasCode(error, "CURSOR_EXPIRED")) throw error;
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
  const query = from === undefined ? BASE : DELTA;
  const pulled: Pulled = { items: new Map(), cursor: "", revision: 0 };
  await walkPages<Page>({
    from,
    read: async (cursor) => (await connection.request<{ page: Page }>(query, { container, cursor, deviceId })).page,
    take({ items, cursor, revision }) {
      for (const item of items) pulled.items.set(item.id, item);
      Object.assign(pulled, { cursor, revision });
    },
  });
  return pulled;
}

function storeNodes(state: FolderState, { items }: Pulled, changed: Set<string>): void {
  const notePaths = () => {
    if (changed.has("")) return;
    for (const id of items.keys()) {
      const path = state.nodes.pathOf(id);
      if (path !== undefined) changed.add(path);
    }
  };
  // Both before and after, since a node that moves or is deleted changes the path that it leaves.
  notePaths();
  for (const item of items.values()) state.setNode(item.id, item._deleted ? undefined : entryOf(item));
  notePaths();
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
function confirmWrites(state: FolderState, { items }: Pulled, changed: Set<string>): void {
  state.notes.pulls = (state.notes.pulls ?? 0) + 1;
  for (const entry of state.unconfirmed) {
    const path = state.base.pathOf(entry);
    if (path === undefined || !entry.awaits) continue;
    const [written] = entry.awaits;
    const node = state.nodes.get(entry.id);
    const version = node?.version ?? items.get(entry.id)?._version ?? 0;
    const isShown = version > written || (version === written && node?.contentHash === entry.contentHash);
    if (isShown) continue;
    state.base.remove(path);
    changed.add(path);
  }
  state.unconfirmed.clear();
}
