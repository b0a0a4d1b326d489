// /blocks/{container}/…: transfers that resume, and that carry only what the other side lacks.
import { quote, TidemarkError } from "../../../core/errors.ts";
import { MAX_BLOCK_BYTES, MIN_BLOCK_BYTES } from "../../../core/files/chunker.ts";
import { decodeBlockList, isContentHash, LIST_ENTRY_LENGTH } from "../../../core/files/content.ts";
import { decodeFrames, encodeFrames, type Frame, MAX_REQUEST_BLOCKS } from "../../../core/files/frames.ts";
import { hashPieces, isHash } from "../../../core/files/hash.ts";
import { limitExceeded } from "../../../core/limits.ts";
import { payerOf } from "../../access/budgets/index.ts";
import type { Work } from "../../access/budgets/work.ts";
import { type FoundAttachment, noAttachment, takesAttachments } from "../../features/files/attachments/reader.ts";
import type { BlockContext } from "../../features/files/blocks/context.ts";
import { findMissing, holdList } from "../../features/files/blocks/holdings.ts";
import { Intake } from "../../features/files/blocks/intake.ts";
import { readBlocks } from "../../features/files/blocks/pack-reader.ts";
import { requireFiles } from "../../features/files/open.ts";
import type { Container } from "../../store/container.ts";
import { readHoldings, readList } from "../../store/files/holdings.ts";
import { locateBlocks, type StoredBlock } from "../../store/files/packs.ts";
import { Arrival } from "../arrival.ts";
import { readBody } from "../body.ts";
import { answerJson } from "../route.ts";
import {
  beginTransfer,
  callerOf,
  type Exchange,
  type FileRouteDeps,
  inTurns,
  refuseMethod,
  sendStream,
  withBody,
} from "./exchange.ts";

const LOCATED_AT_ONCE = 256;
/** Blocks are users' bytes, so they must never be shown as a page. */
const OPAQUE = { "content-type": "application/octet-stream", "content-disposition": "attachment" };

interface Transfer extends Exchange {
  work: Work;
  blocks: BlockContext;
  /** The one file that may be read, in a container of records. */
  attachment?: FoundAttachment;
}
type Handler = (deps: FileRouteDeps, container: Container, exchange: Transfer) => Promise<void>;

const ROUTES: readonly [pattern: RegExp, method: string, role: "VIEWER" | "EDITOR", handler: Handler][] = [
  [/^missing$/, "POST", "EDITOR", missing],
  [/^upload$/, "POST", "EDITOR", upload],
  [/^upload\/[0-9a-f]{64}$/, "POST", "EDITOR", uploadBare],
  [/^lists$/, "POST", "EDITOR", putList],
  [/^lists\/[^/]+$/, "GET", "VIEWER", getList],
  [/^download$/, "POST", "VIEWER", download],
];

export async function serveBlocks(deps: FileRouteDeps, exchange: Exchange): Promise<void> {
  const { request, ref, rest } = exchange;
  const route = ROUTES.find(([pattern]) => pattern.test(rest));
  if (!route) throw new TidemarkError("NOT_FOUND", `${quote(rest)} is not one of the routes for blocks.`);
  const [, method, role, handler] = route;
  if (request.method !== method) return refuseMethod(exchange, method);
  const caller = await callerOf(deps, request);
  const opened = await deps.containers.open(caller, ref, role);
  const { blocks, attachments } = deps.files;
  let reach: Pick<Transfer, "blocks" | "attachment"> = { blocks };
  if (!takesAttachments(opened.container)) requireFiles(opened, ref, role);
  else if (role === "EDITOR") reach = { blocks: { ...blocks, uploader: caller.identity } };
  else {
    const id = exchange.query.get("attachment");
    if (id === null) throw new TidemarkError("BAD_INPUT", "Name the attachment that is read, with ?attachment=ID.");
    const attachment = await attachments.find(opened, id);
    if (!attachment) throw noAttachment(id);
    reach = { blocks, attachment };
  }
  const work = await beginTransfer(deps, exchange, payerOf(caller));
  await handler(deps, opened.container, { ...exchange, ...reach, work });
}

async function hashesIn(
  { settings, budgets }: FileRouteDeps,
  { request, response, work }: Transfer,
): Promise<string[]> {
  const text = (await readBody(request, response, settings, new Arrival(budgets.arriving, work.payer))).toString();
  if (text.length > MAX_REQUEST_BLOCKS * 100) throw tooManyBlocks();
  let hashes: unknown;
  try {
    hashes = JSON.parse(text);
  } catch {
    hashes = undefined;
  }
  if (!Array.isArray(hashes) || !hashes.every(isHash)) {
    throw new TidemarkError("BAD_INPUT", "The body must be a JSON array of SHA-256 hashes in lower-case hexadecimal.");
  }
  if (hashes.length > MAX_REQUEST_BLOCKS) throw tooManyBlocks();
  return [...new Set(hashes)];
}

function tooManyBlocks(): TidemarkError {
  return limitExceeded("requestBlocks", `One request can name or carry ${MAX_REQUEST_BLOCKS} blocks.`);
}

async function missing(deps: FileRouteDeps, container: Container, exchange: Transfer): Promise<void> {
  const { response, blocks, work } = exchange;
  answerJson(response, 200, await findMissing(blocks, container, await hashesIn(deps, exchange), work));
}

async function upload(
  _: FileRouteDeps,
  container: Container,
  { request, response, work, blocks }: Transfer,
): Promise<void> {
  let received = 0;
  await withBody(request, (body) =>
    Intake.run(blocks, container, async (intake) => {
      for await (const frames of decodeFrames(inTurns(work, body))) {
        for (const frame of frames) {
          if (++received > MAX_REQUEST_BLOCKS) throw tooManyBlocks();
          await intake.add(verified(frame));
        }
      }
    }),
  );
  answerJson(response, 200, { received });
}

/** One block with no line before it, so that the largest fits a proxy's limit of 1 MiB. */
async function uploadBare(_: FileRouteDeps, container: Container, exchange: Transfer): Promise<void> {
  const { request, response, rest } = exchange;
  const pieces: Uint8Array[] = [];
  let size = 0;
  await withBody(request, async (body) => {
    for await (const piece of body) {
      size += piece.length;
      if (size > MAX_BLOCK_BYTES) break;
      pieces.push(piece);
    }
  });
  if (size === 0 || size > MAX_BLOCK_BYTES) throw new TidemarkError("BAD_INPUT", "A block must be 1 byte to 1 MiB.");
  const frame = verified({ hash: rest.slice("upload/".length), size, pieces });
  await Intake.run(exchange.blocks, container, (intake) => intake.add(frame));
  answerJson(response, 200, { received: 1 });
}

function verified(frame: Frame): Frame {
  if (hashPieces(frame.pieces) === frame.hash) return frame;
  throw new TidemarkError("BAD_INPUT", `The bytes sent as block ${frame.hash} do not have that hash.`);
}

async function putList({ settings, budgets }: FileRouteDeps, container: Container, exchange: Transfer): Promise<void> {
  const { request, response } = exchange;
  const longestList = Math.ceil(settings.maxFileBytes / MIN_BLOCK_BYTES) * LIST_ENTRY_LENGTH;
  const maxRequestBytes = Math.max(settings.maxRequestBytes, longestList);
  const body = await readBody(
    request,
    response,
    { ...settings, maxRequestBytes },
    new Arrival(budgets.arriving, exchange.work.payer),
  );
  answerJson(response, 200, await holdList(exchange.blocks, container, decodeBlockList(body.toString("latin1"))));
}

async function getList(
  { files }: FileRouteDeps,
  { id }: Container,
  { response, rest, attachment }: Transfer,
): Promise<void> {
  const { store } = files.blocks;
  const hash = rest.slice("lists/".length);
  const isReachable = attachment ? attachment.record.data.contentHash === hash : isContentHash(hash);
  const holding = isReachable ? (await readHoldings(store, id, [hash])).get(hash) : undefined;
  const list = holding && holding.refs > 0 ? await readList(store, id, hash) : "";
  if (list === "") throw new TidemarkError("NOT_FOUND", `No file in this container has the block list ${quote(hash)}.`);
  response.writeHead(200, { "content-type": "text/plain", "cache-control": "no-store" }).end(list);
}

async function download(deps: FileRouteDeps, { id }: Container, exchange: Transfer): Promise<void> {
  const { store, logger, blockStore } = deps.files.blocks;
  const reachable = exchange.attachment && (await deps.files.attachments.blocksOf(exchange.attachment));
  const hashes = (await hashesIn(deps, exchange)).filter((hash) => reachable?.has(hash) ?? true);
  async function* frames(): AsyncGenerator<Uint8Array> {
    while (hashes.length > 0) {
      const wanted = hashes.splice(0, LOCATED_AT_ONCE);
      const places = new Map<string, StoredBlock>();
      for (const block of await locateBlocks(store, id, wanted)) places.set(block.hash, block);
      const located = wanted.flatMap((hash) => places.get(hash) ?? []);
      for await (const run of readBlocks(blockStore, located)) {
        const sound: Frame[] = [];
        for (const { bytes, hash, size, pack } of run) {
          if (bytes) sound.push({ hash, size, pieces: [bytes] });
          else logger.error({ pack, block: hash }, "A block is missing or damaged");
        }
        const pieces = encodeFrames(sound);
        yield* pieces.length > 32 ? [Buffer.concat(pieces)] : pieces;
      }
    }
  }
  await sendStream(exchange.response, () => exchange.response.writeHead(200, OPAQUE), inTurns(exchange.work, frames()));
}
