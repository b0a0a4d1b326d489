import { recordName } from "../../../core/change.ts";
import { quote, TidemarkError } from "../../../core/errors.ts";
import { type AttachmentData, checkAttachment } from "../../../core/files/attachment.ts";
import { contentOf, EMPTY_HASH } from "../../../core/files/content.ts";
import { newId } from "../../../core/ids.ts";
import { ATTACHMENTS_COLLECTION, type SyncRecord } from "../../../core/model.ts";
import { compareStrings } from "../../../core/values.ts";
import type { AnyContainer } from "../../api/container.ts";
import type { Unsubscribe } from "../../api/query.ts";
import type { ContainerSeam, KeyedChange, QueuedCommit } from "../../api/seam.ts";
import { Listeners } from "../../listeners.ts";
import { keyOf } from "../../replica/row.ts";
import { seamOf } from "../../seam.ts";
import type { FileSource, ReadOptions } from "../api.ts";
import { Copies } from "../copies.ts";
import { uploadContents } from "../gate.ts";
import { blobOf, stableList, streamOf } from "../reading.ts";
import { startTransfer } from "../requests.ts";
import { describeSource, storeSource } from "../source.ts";
import { sweepLater } from "../sweep-later.ts";
import { read } from "../transfers.ts";
import type { Attachment, AttachmentProgress, Attachments, AttachOptions } from "./api.ts";

const LINK = `query ($container: ID!, $id: ID!, $ttlSeconds: Int) {
  container(container: $container) { attachment(id: $id) { link(ttlSeconds: $ttlSeconds) { path } } } }`;

function dataOf(record: SyncRecord): AttachmentData {
  return record.data as AttachmentData;
}

function parentKeyOf(record: SyncRecord): string {
  const { collection, record: id } = dataOf(record);
  return keyOf({ collection, id });
}

function contentsOf({ changes }: QueuedCommit): unknown[] {
  return changes.flatMap(({ collection, set }) => (collection === ATTACHMENTS_COLLECTION ? [set?.contentHash] : []));
}

/** An attachment goes after its record's creation and before its deletion. Other edits need not wait for the upload. */
function orderedWith({ op, collection, id, set }: KeyedChange): string | undefined {
  if (collection !== ATTACHMENTS_COLLECTION) return op === "UPDATE" ? undefined : `${keyOf({ collection, id })}\0files`;
  return set ? `${keyOf({ collection: String(set.collection), id: String(set.record) })}\0files` : undefined;
}

export class OpenAttachments implements Attachments {
  readonly #seam: ContainerSeam;
  readonly #copies: Copies;
  readonly #changed: Listeners;
  readonly #progress: Listeners<AttachmentProgress>;
  readonly #sweepSoon: () => void;
  /** The ids of each record's attachments, and for each id its record. */
  readonly #byParent = new Map<string, Set<string>>();
  readonly #parents = new Map<string, string>();

  constructor(container: AnyContainer) {
    const seam = seamOf(container);
    this.#seam = seam;
    this.#copies = new Copies(seam.blobs);
    this.#changed = new Listeners(seam.report);
    this.#progress = new Listeners(seam.report);
    this.#sweepSoon = sweepLater(seam, () => this.#sweep());
    for (const { id } of seam.visible(ATTACHMENTS_COLLECTION)) this.#index(id);
    seam.watch(ATTACHMENTS_COLLECTION, (id) => {
      this.#index(id);
      this.#sweepSoon();
    });
    seam.onChanged(() => this.#changed.emit());
  }

  async load(): Promise<this> {
    await this.#copies.load();
    this.#seam.gate({
      // One that is sent again after a restore has no `needs`, but its bytes may be here.
      wants: (commit) => contentsOf(commit).some((hash) => this.#copies.withContent(String(hash)).length > 0),
      orderedWith,
      prepare: (commit, signal) =>
        uploadContents(this.#seam, this.#copies, commit, signal, ({ id }, bytes, size) =>
          this.#progress.emit({ direction: "upload", id, bytes, size }),
        ),
    });
    this.#sweepSoon();
    return this;
  }

  async attach(
    collection: string,
    record: string,
    source: FileSource,
    options: AttachOptions = {},
  ): Promise<Attachment> {
    const id = newId();
    const name = options.name ?? (source instanceof Blob ? (source as Partial<File>).name : undefined);
    if (name === undefined) throw new TidemarkError("BAD_INPUT", "An attachment that is not a File needs a `name`.");
    const fields = { collection, record, name, mediaType: describeSource(source, options).mediaType };
    checkAttachment(id, { ...fields, contentHash: EMPTY_HASH, size: 0 });
    this.#requireRecord(collection, record);

    const copy = Copies.nameForPut();
    const unpin = this.#copies.pin(copy);
    try {
      const blocks = await storeSource(source, this.#copies, copy, options.signal);
      const content = contentOf(blocks);
      await this.#copies.writeList({ name: copy, contentHash: content.contentHash, id }, blocks);
      // It may have been deleted while the bytes were stored.
      this.#requireRecord(collection, record);
      const set = { ...fields, ...content };
      const saved = this.#seam.commit([{ op: "CREATE", collection: ATTACHMENTS_COLLECTION, id, set }], { copy });
      const shown = this.#seam.shown(ATTACHMENTS_COLLECTION, id);
      await saved;
      return this.#describe(this.#seam.shown(ATTACHMENTS_COLLECTION, id) ?? (shown as SyncRecord));
    } finally {
      unpin();
      this.#sweepSoon();
    }
  }

  list(collection: string, record: string): Attachment[] {
    return [...(this.#byParent.get(keyOf({ collection, id: record })) ?? [])]
      .flatMap((id) => this.#find(id) ?? [])
      .map((found) => this.#describe(found))
      .sort((a, b) => a.createdAt - b.createdAt || compareStrings(a.id, b.id));
  }

  observe(collection: string, record: string, listener: (attachments: Attachment[]) => void): Unsubscribe {
    let last: Attachment[] | undefined;
    return this.#changed.follow(() => {
      last = stableList(last, this.list(collection, record));
      return last;
    }, listener);
  }

  async get(id: string, options: ReadOptions = {}): Promise<Blob | undefined> {
    const found = this.#find(id);
    return found && blobOf(this.#read(found, options), dataOf(found).mediaType);
  }

  stream(id: string, options: ReadOptions = {}): ReadableStream<Uint8Array> | undefined {
    const found = this.#find(id);
    return found && streamOf(this.#read(found, options));
  }

  async remove(id: string): Promise<boolean> {
    if (!this.#find(id)) return false;
    await this.#seam.commit([{ op: "DELETE", collection: ATTACHMENTS_COLLECTION, id }]);
    return true;
  }

  async link(id: string, { ttlSeconds }: { ttlSeconds?: number } = {}): Promise<string> {
    type Answer = { container: { attachment: { link: { path: string } } | null } | null };
    const { server, containerId, signal } = this.#seam;
    const { container } = await server.request<Answer>(
      LINK,
      { container: await containerId(), id, ttlSeconds },
      { signal },
    );
    if (!container?.attachment) throw new TidemarkError("NOT_FOUND", `The server has no attachment ${quote(id)} yet.`);
    return server.root + container.attachment.link.path;
  }

  evict(id: string): Promise<void> {
    return this.#sweep(id);
  }

  onProgress(listener: (progress: AttachmentProgress) => void): Unsubscribe {
    return this.#progress.add(listener);
  }

  #requireRecord(collection: string, id: string): void {
    if (!this.#seam.shown(collection, id))
      throw new TidemarkError("NOT_FOUND", `${recordName({ collection, id })} does not exist.`);
  }

  /** An attachment goes with its record at once, though the server deletes it only later. */
  #find(id: string): SyncRecord | undefined {
    const found = this.#seam.shown(ATTACHMENTS_COLLECTION, id);
    return found && this.#seam.shown(dataOf(found).collection, dataOf(found).record) ? found : undefined;
  }

  #index(id: string): void {
    const before = this.#parents.get(id);
    if (before !== undefined) {
      this.#parents.delete(id);
      this.#byParent.get(before)?.delete(id);
      if (this.#byParent.get(before)?.size === 0) this.#byParent.delete(before);
    }
    const found = this.#seam.shown(ATTACHMENTS_COLLECTION, id);
    if (!found) return;
    const parent = parentKeyOf(found);
    this.#parents.set(id, parent);
    this.#byParent.set(parent, (this.#byParent.get(parent) ?? new Set<string>()).add(id));
  }

  #describe(found: SyncRecord): Attachment {
    const { id, _createdAt: createdAt, _createdBy: createdBy = null } = found;
    const { collection, record, name, size, contentHash, mediaType } = dataOf(found);
    const pending = !this.#seam.confirmed(ATTACHMENTS_COLLECTION, id);
    return {
      id,
      collection,
      record,
      name,
      size,
      contentHash,
      mediaType: mediaType ?? undefined,
      createdAt,
      createdBy,
      pending,
    };
  }

  async *#read(found: SyncRecord, { keep = true, signal }: ReadOptions): AsyncGenerator<Uint8Array> {
    const { id } = found;
    const { contentHash, size } = dataOf(found);
    // Another tab may have attached or fetched it.
    if (this.#copies.withContent(contentHash).length === 0) await this.#copies.load();
    const transfer = startTransfer(this.#seam, signal, id);
    try {
      yield* read(transfer.blocks, this.#copies, { id, contentHash, size }, keep, (bytes) =>
        this.#progress.emit({ direction: "download", id, bytes, size }),
      );
    } catch (error) {
      // As with fetch, the caller gets its own signal's reason.
      throw signal?.aborted ? (signal.reason ?? error) : error;
    } finally {
      transfer.end();
      this.#sweepSoon();
    }
  }

  /** Keeps what the outbox needs, and the content of the attachments that the user can still see. */
  #sweep(evicted?: string): Promise<void> {
    return this.#copies.sweep(() => {
      const wanted = new Set(this.#seam.kept().flatMap(contentsOf));
      for (const found of this.#seam.visible(ATTACHMENTS_COLLECTION)) {
        if (found.id !== evicted) wanted.add(dataOf(found).contentHash);
      }
      return ({ contentHash }) => wanted.has(contentHash);
    });
  }
}
