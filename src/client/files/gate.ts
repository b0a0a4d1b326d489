import { compilePathOverrides, type PathSwitch } from "../../core/files/overrides.ts";
import { NODES_COLLECTION, type SyncOverride } from "../../core/model.ts";
import type { CommitGate, ContainerSeam, KeyedChange, QueuedCommit } from "../api/seam.ts";
import type { FileProgress } from "./api.ts";
import type { Copies } from "./copies.ts";
import { startTransfer } from "./requests.ts";
import { upload } from "./transfers.ts";
import { type Node, type Tree, uploadOf } from "./tree.ts";

/** Lets a commit go only once the server has its bytes, and while sync is on for its paths. */
export class FileGate implements CommitGate {
  #overrides: readonly SyncOverride[] = [];
  #isOn: PathSwitch | undefined;

  constructor(
    private readonly seam: ContainerSeam,
    private readonly tree: Tree,
    private readonly copies: Copies,
    private readonly onProgress: (progress: FileProgress) => void,
  ) {}

  /** A file that is sent again after a restore has no `needs`, but its bytes may be here. */
  wants({ changes }: QueuedCommit): boolean {
    return changes.some(({ set }) => this.copies.withContent(String(set?.contentHash)).length > 0);
  }

  holds({ changes }: QueuedCommit): boolean {
    const overrides = this.seam.overrides();
    if (overrides !== this.#overrides) this.#isOn = compilePathOverrides(overrides);
    this.#overrides = overrides;
    return this.#isOn !== undefined && changes.some((change) => this.#isOn?.(this.#pathOf(change)) === false);
  }

  prepare(commit: QueuedCommit, signal: AbortSignal): Promise<void> {
    return uploadContents(this.seam, this.copies, commit, signal, (change, bytes, size) =>
      this.onProgress({ direction: "upload", id: change.id, path: this.#pathOf(change), bytes, size }),
    );
  }

  #pathOf({ id, set }: KeyedChange): string {
    const known = this.tree.get(id) ?? this.seam.confirmed(NODES_COLLECTION, id)?.data;
    return this.tree.pathOf({ parent: "", name: "", ...known, ...set } as Node);
  }
}

/** Sends the bytes of each content that the commit names, as far as they are on this device. */
export async function uploadContents(
  seam: ContainerSeam,
  copies: Copies,
  commit: QueuedCommit,
  signal: AbortSignal,
  onBytes: (change: KeyedChange, bytes: number, size: number) => void,
): Promise<void> {
  for (const change of commit.changes) {
    const { contentHash, size } = change.set ?? {};
    if (typeof contentHash !== "string" || typeof size !== "number" || size === 0) continue;
    const name = uploadOf(commit)?.copy;
    const find = () => copies.withContent(contentHash).find((copy) => copy.name === (name ?? copy.name));
    // Another tab may have put it.
    if (!find()) await copies.load();
    const copy = find();
    // Then the server decides: it may have the content from another file.
    if (!copy) continue;
    onBytes(change, 0, size);
    const { blocks, end } = startTransfer(seam, signal);
    await upload(blocks, copies, copy, (bytes) => onBytes(change, bytes, size)).finally(end);
  }
}
