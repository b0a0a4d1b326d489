// /files/{container}/{id}, in a container of records.
import { TidemarkError } from "../../../core/errors.ts";
import { payerOf } from "../../access/budgets/index.ts";
import type { Caller } from "../../access/caller.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import { type FoundAttachment, noAttachment } from "../../features/files/attachments/reader.ts";
import { attachmentOf } from "../../features/files/attachments/stage.ts";
import { answerJson } from "../route.ts";
import type { Exchange, FileRouteDeps } from "./exchange.ts";
import { etagOf, mediaTypeIn } from "./headers.ts";
import { declaredSize, preconditionOf, type ReadableFile, receiveFile } from "./whole-files.ts";

export function readableAttachment(found: FoundAttachment | undefined, id: string): ReadableFile {
  if (!found) throw noAttachment(id);
  return { container: found.container.id, file: attachmentOf(found.record), changedAt: found.record._lastChangedAt };
}

export async function putAttachment(
  deps: FileRouteDeps,
  exchange: Exchange,
  caller: Caller,
  opened: Opened,
): Promise<void> {
  const { blocks, attachmentWriter } = deps.files;
  const { request, response, query, rest: id } = exchange;
  const { container } = opened;
  const [collection, record] = [query.get("collection"), query.get("record")];
  if (collection === null || record === null) {
    throw new TidemarkError(
      "BAD_INPUT",
      "Name the record that the file is attached to, with ?collection=NAME&record=ID.",
    );
  }
  const fields = { collection, record, name: query.get("name") ?? id, mediaType: mediaTypeIn(request.headers) ?? null };
  declaredSize(deps, exchange);
  await attachmentWriter.checkPut(opened, id, fields);

  const own = { ...blocks, uploader: caller.identity };
  const content = await receiveFile(deps, exchange, { blocks: own, container }, payerOf(caller));
  const data = { ...fields, ...content };
  const created = await attachmentWriter.put(caller, container.id, id, data, preconditionOf(exchange));
  answerJson(response, created ? 201 : 200, { id, ...data }, { etag: etagOf(content.contentHash) });
}

export async function removeAttachment(
  deps: FileRouteDeps,
  exchange: Exchange,
  caller: Caller,
  { container }: Opened,
): Promise<void> {
  await deps.files.attachmentWriter.remove(caller, container.id, exchange.rest, preconditionOf(exchange));
  exchange.response.writeHead(204).end();
}
