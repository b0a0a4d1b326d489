// Changes by path. Each is one commit, planned under the container's lock.

import { quote, TidemarkError } from "../../../../core/errors.ts";
import { type FileData, ROOT_ID } from "../../../../core/files/node.ts";
import { isUnder, splitPath } from "../../../../core/files/paths.ts";
import { newId } from "../../../../core/ids.ts";
import type { Limits } from "../../../../core/limits.ts";
import type { Change } from "../../../../core/model.ts";
import type { Caller } from "../../../access/caller.ts";
import type { Commits } from "../../../engine/commit/commits.ts";
import type { Containers } from "../../../engine/containers/containers.ts";
import type { CommitScript, Draft } from "../../../engine/model.ts";
import type { NodeRow } from "../../../store/files/nodes.ts";
import type { ReadTransaction, Store } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { openFiles } from "../open.ts";
import { levelsUnder, nodeKey, walkDown } from "./paths.ts";
import type { FoundNode } from "./reader.ts";

export type FileContent = Omit<FileData, "parent" | "name" | "isFolder">;
/** Throws unless the write may go on. `current` is what is at the path, if anything. */
export type Precondition = (current: Pick<NodeRow, "contentHash"> | undefined) => void;

interface Spot {
  current: NodeRow | undefined;
  place: { parent: string; name: string };
  /** Makes the folders above that do not exist. */
  folders: Change[];
}

interface TreeWriterDeps {
  settings: Limits;
  store: Store;
  containers: Containers;
  commits: Commits;
}

export class TreeWriter {
  constructor(private readonly deps: TreeWriterDeps) {}

  /** So that an upload can be refused before its bytes are taken. */
  async checkPut(container: string, path: string, precondition: Precondition): Promise<void> {
    await fileSpot(this.deps.store, container, namesOf(path), precondition);
  }

  async put(
    caller: Caller,
    ref: string,
    path: string,
    content: FileContent,
    precondition: Precondition,
  ): Promise<{ node: FoundNode; created: boolean }> {
    const names = namesOf(path);
    let created = false;
    const node = await this.#write(caller, ref, names, async (draft) => {
      const { current, place, folders } = await fileSpot(await draft.tx(), draft.container.id, names, precondition);
      created = !current;
      const change: Change = current
        ? { op: "UPDATE", ...nodeKey(current.id), set: content }
        : { op: "CREATE", ...nodeKey(newId()), set: { ...place, isFolder: false, ...content } };
      return applyAll(draft, [...folders, change]);
    });
    return { node, created };
  }

  makeFolder(caller: Caller, ref: string, path: string): Promise<FoundNode> {
    const names = namesOf(path);
    return this.#write(caller, ref, names, async (draft) => {
      const { current, place, folders } = await spotAt(await draft.tx(), draft.container.id, names);
      if (current?.contentHash) throw new TidemarkError("ALREADY_EXISTS", `${quote(path)} is a file.`);
      if (current) return (await draft.get([nodeKey(current.id)]))[0];
      return applyAll(draft, [...folders, { op: "CREATE", ...nodeKey(newId()), set: { ...place, isFolder: true } }]);
    });
  }

  move(caller: Caller, ref: string, from: string, to: string, version?: number | null): Promise<FoundNode> {
    const [source, target] = [namesOf(from), namesOf(to)];
    return this.#write(caller, ref, target, async (draft) => {
      const tx = await draft.tx();
      const node = (await walkDown(tx, draft.container.id, source))[source.length - 1];
      if (!node) throw new TidemarkError("NOT_FOUND", `There is nothing at ${quote(from)}.`);
      await requireVersion(draft, node, from, version);
      if (target.length > source.length && isUnder(target.join("/"), source.join("/"))) {
        throw new TidemarkError("BAD_INPUT", `${quote(from)} cannot be moved into itself.`);
      }
      const { current, place, folders } = await spotAt(tx, draft.container.id, target);
      if (current && current.id !== node.id) throw new TidemarkError("ALREADY_EXISTS", `${quote(to)} exists.`);
      return applyAll(draft, [...folders, { op: "UPDATE", ...nodeKey(node.id), set: place }]);
    });
  }

  /** With all that is under it. False if there was nothing. */
  async remove(
    caller: Caller,
    ref: string,
    path: string,
    { version, precondition }: { version?: number | null | undefined; precondition?: Precondition },
  ): Promise<boolean> {
    const names = namesOf(path);
    const { id } = await openFiles(this.deps.containers, caller, ref, "EDITOR");
    const { maxCommitChanges } = this.deps.settings;
    const { result } = await this.deps.commits.run(caller, id, async (draft) => {
      const tx = await draft.tx();
      const node = (await walkDown(tx, id, names))[names.length - 1];
      precondition?.(node);
      if (!node) return false;
      await requireVersion(draft, node, path, version);
      const remove = async (rows: readonly NodeRow[]) => {
        const changes = rows.map((row): Change => ({ op: "DELETE", ...nodeKey(row.id) }));
        while (changes.length > 0) await draft.apply(changes.splice(0, maxCommitChanges));
      };
      await remove([node]);
      for await (const level of levelsUnder(tx, id, [node.id])) await remove(level);
      return true;
    });
    return result;
  }

  async #write(
    caller: Caller,
    ref: string,
    names: string[],
    script: CommitScript<StoredRecord | undefined>,
  ): Promise<FoundNode> {
    const { id } = await openFiles(this.deps.containers, caller, ref, "EDITOR");
    const { result: record, container } = await this.deps.commits.run(caller, id, script);
    return { container, path: names.join("/"), record };
  }
}

function namesOf(path: string): string[] {
  const names = splitPath(path);
  if (names.length > 0) return names;
  throw new TidemarkError("BAD_INPUT", "The root folder cannot be written, moved or deleted. Give a path under it.");
}

async function applyAll(draft: Draft, changes: readonly Change[]): Promise<StoredRecord | undefined> {
  return (await draft.apply(changes)).at(-1)?.record;
}

async function spotAt(tx: ReadTransaction, container: string, names: readonly string[]): Promise<Spot> {
  const existing = await walkDown(tx, container, names);
  const folders: Change[] = [];
  let parent = ROOT_ID;
  for (const [depth, name] of names.slice(0, -1).entries()) {
    const row = existing[depth];
    if (row?.contentHash) {
      const file = quote(names.slice(0, depth + 1).join("/"));
      throw new TidemarkError("CONFLICT", `${file} is a file, so nothing can be in it.`);
    }
    const id = row?.id ?? newId();
    if (!row) folders.push({ op: "CREATE", ...nodeKey(id), set: { parent, name, isFolder: true } });
    parent = id;
  }
  return { current: existing[names.length - 1], place: { parent, name: names.at(-1) ?? "" }, folders };
}

async function fileSpot(
  tx: ReadTransaction,
  container: string,
  names: string[],
  precondition: Precondition,
): Promise<Spot> {
  const spot = await spotAt(tx, container, names);
  if (spot.current?.contentHash === null) throw new TidemarkError("CONFLICT", `${quote(names.join("/"))} is a folder.`);
  precondition(spot.current);
  return spot;
}

async function requireVersion(draft: Draft, { id }: NodeRow, path: string, version?: number | null): Promise<void> {
  const [record] = version == null ? [] : await draft.get([nodeKey(id)]);
  if (!record || record._version === version) return;
  const message = `${quote(path)} is at version ${record._version}, not ${version}.`;
  throw new TidemarkError("CONFLICT", message, { record: record.toJSON() });
}
