// Sends this side's changes. Blocks, block lists and commits of one batch go while the next batch is read.
import { setImmediate as breathe } from "node:timers/promises";
import { type ErrorCode, TidemarkError } from "../core/errors.ts";
import type { Block } from "../core/files/content.ts";
import { ROOT_ID } from "../core/files/node.ts";
import { nameOf, parentOf } from "../core/files/paths.ts";
import { newId } from "../core/ids.ts";
import { formatBytes } from "../core/limits.ts";
import { type Change, type JsonObject, NODES_COLLECTION } from "../core/model.ts";
import { BufferPool } from "./disk/buffer-pool.ts";
import { type OnBlock, readBlocks } from "./disk/read-file.ts";
import type { ActionOf } from "./plan/reconcile.ts";
import { agreed } from "./plan/trees.ts";
import { changeOf, commit } from "./remote/container.ts";
import { Uploader } from "./remote/uploader.ts";
import { trackProgress } from "./report.ts";
import type { Round } from "./round.ts";

export const BATCH_CHANGES = 2000;
const BATCH_BYTES = 64 * 1024 * 1024;
const RACES: readonly ErrorCode[] = ["CONDITION_FAILED", "CONFLICT", "ALREADY_EXISTS", "NOT_FOUND"];
const REFUSALS: readonly ErrorCode[] = [...RACES, "BAD_INPUT", "FORBIDDEN", "REFUSED", "LIMIT_EXCEEDED"];

interface Outgoing {
  path: string;
  change: Change;
  blocks: readonly Block[];
  onCommitted(): void;
}

/** True if the server said no to this very request, so that others may still succeed. */
export function isRefusal(error: unknown): error is TidemarkError {
  return error instanceof TidemarkError && REFUSALS.includes(error.code);
}

export async function pushUploads(round: Round, uploads: readonly ActionOf<"upload">[]): Promise<void> {
  const { survey, container, report } = round;
  const entries = uploads.map(({ local }) => local);
  const advance = trackProgress("up", entries, round.onProgress);
  const pool = new BufferPool();
  const uploader = new Uploader(round.blocks, pool);
  const onBlock: OnBlock = (block, bytes) => {
    round.signal.throwIfAborted();
    advance(0, block.size);
    return uploader.add(block, bytes);
  };
  const newFolders = new Map([["", ROOT_ID]]);
  const unsent = new Set(uploads.map(({ path }) => path));
  let batch: Outgoing[] = [];
  let batchBytes = 0;
  let sending: Promise<void> = Promise.resolve();

  async function startSending(): Promise<void> {
    const [outgoing, earlier] = [batch, sending];
    batch = [];
    batchBytes = 0;
    sending = Promise.allSettled([earlier, uploader.flush()]).then(async (results) => {
      for (const result of results) if (result.status === "rejected") throw result.reason;
      await send(round, outgoing);
      for (const { path } of outgoing) unsent.delete(path);
    });
    sending.catch(() => undefined);
    await earlier;
  }

  async function prepare({ path, local, remote }: ActionOf<"upload">): Promise<Outgoing> {
    const id = remote?.id ?? newId();
    const parent = newFolders.get(parentOf(path)) ?? survey.remote.get(parentOf(path))?.id ?? "";
    const { isFolder, size, mode } = local;
    const name = nameOf(path);
    const onCommitted = () => {
      round.state.setBase(path, agreed(id, local, round.state.awaited((remote?.version ?? 0) + 1)));
      if (!isFolder) report.uploaded++;
    };
    const create = (set: JsonObject): Change => ({ op: "CREATE", collection: NODES_COLLECTION, id, set });
    if (isFolder) {
      newFolders.set(path, id);
      return { path, change: create({ parent, name, isFolder }), blocks: [], onCommitted };
    }
    const blocks = await readBlocks(survey.disk.locate(path), local, pool, onBlock);
    advance(1, 0);
    const { contentHash = "" } = local;
    round.state.noteBlocks(contentHash, blocks);
    const modifiedAt = Math.round(local.modifiedAt);
    const executable = process.platform === "win32" ? (remote?.executable ?? false) : (mode & 0o100) !== 0;
    const change = remote
      ? changeOf("UPDATE", remote, { contentHash, size, modifiedAt, executable })
      : create({ parent, name, isFolder, contentHash, size, modifiedAt, executable });
    return { path, change, blocks, onCommitted };
  }

  try {
    for (const [at, upload] of uploads.entries()) {
      const { path, local } = upload;
      if (round.overtaken) break;
      if (local.size > container.maxFileBytes) {
        survey.fail(path, `A file can be at most ${formatBytes(container.maxFileBytes)}. (maxFileBytes)`);
      }
      if (survey.isHeld(path)) continue;
      try {
        batch.push(await prepare(upload));
      } catch (error) {
        survey.absorb(path, error);
      }
      batchBytes += local.size;
      if (batch.length >= BATCH_CHANGES || batchBytes >= BATCH_BYTES) await startSending();
      // Small files are read without waiting, and the requests under way need their turn.
      else if (at % 64 === 63) await breathe();
    }
    await startSending();
    await sending;
  } catch (error) {
    await sending.catch(() => undefined);
    if (!isRefusal(error)) throw error;
    for (const path of unsent) survey.fail(path, error.message);
  }
}

export async function pushDeletions(round: Round, deletions: readonly ActionOf<"deleteRemote">[]): Promise<void> {
  const outgoing = deletions.map(({ path, remote }) => ({
    path,
    change: changeOf("DELETE", remote),
    blocks: [],
    onCommitted() {
      round.state.base.remove(path);
      if (!remote.isFolder) round.report.deleted++;
    },
  }));
  for (let at = 0; at < outgoing.length; at += BATCH_CHANGES) await send(round, outgoing.slice(at, at + BATCH_CHANGES));
}

/** Commits a batch. If it is refused, halving it finds the cause, so that one file does not hold back the rest. */
async function send(round: Round, batch: readonly Outgoing[]): Promise<void> {
  const outgoing = batch.filter(({ path }) => !round.survey.isHeld(path));
  const [first] = outgoing;
  if (!first || round.overtaken) return;
  try {
    for (const { blocks } of outgoing) if (blocks.length > 1) await round.blocks.join(blocks);
    const changes = outgoing.map(({ change }) => change);
    await commit(round.connection, round.container.id, changes);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    if (RACES.includes(error.code) && !round.isStuck) round.overtaken = true;
    else if (outgoing.length === 1) round.survey.fail(first.path, error.message);
    else {
      await send(round, outgoing.slice(0, outgoing.length >> 1));
      await send(round, outgoing.slice(outgoing.length >> 1));
    }
    return;
  }
  for (const { onCommitted } of outgoing) onCommitted();
  round.state.save();
  round.acted = true;
  round.commits++;
}
