// Sends this side's changes. Blocks, block lists and commits of one batch go while the next batch is read.
import { setImmediate as breathe } from "node:timers/promises";
import { type ErrorCode, TidemarkError } from "../core/errors.ts";
import type { Block } from "../core/files/content.ts";
import { ROOT_ID } from "../core/files/node.ts";
import { nameOf, parentOf } from "../core/files/paths.ts";
import { newId } from "../core/ids.ts";
import { formatBytes } from "../core/limits.ts";
import { type Change, type JsonObject, NODES_COLLECTION } from "../core/model.ts";
import { sendInBatches } from "../protocol/batches.ts";
import { ignore } from "../protocol/timing.ts";
import { BufferPool } from "./disk/buffer-pool.ts";
import { type OnBlock, readBlocks } from "./disk/read-file.ts";
import type { ActionOf } from "./plan/reconcile.ts";
import { agreed } from "./plan/trees.ts";
import { BATCH_CHANGES } from "./remote/connection.ts";
import { changeOf, commit } from "./remote/container.ts";
import { Uploader } from "./remote/uploader.ts";
import { trackProgress } from "./report.ts";
import type { Round } from "./round.ts";
import { isOutOfRoom } from "./state.ts";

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
  return error instanceof TidemarkError && REFUSALS.includes(error.code) && !isOutOfRoom(error);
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
    const outgoing = batch;
    const earlier = sending;
    batch = [];
    batchBytes = 0;
    sending = Promise.allSettled([earlier, uploader.flush()]).then(async (results) => {
      for (const result of results) if (result.status === "rejected") throw result.reason;
      for (const { path, blocks } of outgoing) {
        const refusal = blocks.map(({ hash }) => uploader.refused.get(hash)).find(Boolean);
        if (refusal) survey.fail(path, refusal.message);
      }
      await send(round, outgoing);
      for (const { path } of outgoing) unsent.delete(path);
    });
    sending.catch(ignore);
    await earlier;
  }

  async function prepare({ path, local, remote }: ActionOf<"upload">): Promise<Outgoing> {
    const id = remote?.id ?? newId();
    const parent = newFolders.get(parentOf(path)) ?? survey.remote.get(parentOf(path))?.id ?? "";
    const { isFolder, size, mode } = local;
    const name = nameOf(path);
    const executable = process.platform === "win32" ? (remote?.executable ?? false) : (mode & 0o100) !== 0;
    const onCommitted = () => {
      round.state.setBase(path, agreed({ id, executable }, local, round.state.awaited((remote?.version ?? 0) + 1)));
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
    await sending.catch(ignore);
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
  await send(round, outgoing);
}

/** A batch that is refused is halved until the cause is found, so that one file does not hold back the rest. */
function send(round: Round, outgoing: readonly Outgoing[]): Promise<void> {
  return sendInBatches(outgoing, {
    limit: round.connection.commitLimit,
    sizeOf: ({ change }) => JSON.stringify(change).length,
    send: (batch) => commitBatch(round, batch),
    shouldSplit: isRefusal,
    refuse: ({ path }, error) => round.survey.fail(path, error.message),
  });
}

async function commitBatch(round: Round, batch: readonly Outgoing[]): Promise<void> {
  const outgoing = batch.filter(({ path }) => !round.survey.isHeld(path));
  if (outgoing.length === 0 || round.overtaken) return;
  for (const each of outgoing) await joinBlocks(round, each);
  const ready = outgoing.filter(({ path }) => !round.survey.isHeld(path));
  if (ready.length === 0 || round.overtaken) return;
  const changes = ready.map(({ change }) => change);
  try {
    await commit(round.connection, round.container.id, changes);
  } catch (error) {
    if (!isRace(round, error)) throw error;
    round.overtaken = true;
    return;
  }
  for (const { onCommitted } of ready) onCommitted();
  round.state.save();
  round.acted = true;
  round.commits++;
}

/** A list of blocks that is refused concerns its own file alone. */
async function joinBlocks(round: Round, { path, blocks }: Outgoing): Promise<void> {
  try {
    await round.blocks.join(blocks);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    if (isRace(round, error)) round.overtaken = true;
    else round.survey.fail(path, error.message);
  }
}

function isRace({ isStuck }: Round, error: unknown): boolean {
  return !isStuck && isRefusal(error) && RACES.includes(error.code);
}
