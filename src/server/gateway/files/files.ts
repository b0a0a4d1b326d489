// /files/{container}/{path}: whole files, for any HTTP client. In a container of records, the path is an attachment's id.
import { quote, TidemarkError } from "../../../core/errors.ts";
import { cleanPath } from "../../../core/files/paths.ts";
import { payerOf } from "../../access/budgets/index.ts";
import type { Caller } from "../../access/caller.ts";
import { networkOf } from "../../access/rate-limiter.ts";
import { isContainerId, type Opened } from "../../engine/containers/directory.ts";
import { linkedState, takesAttachments } from "../../features/files/attachments/reader.ts";
import { requireFiles } from "../../features/files/open.ts";
import { type FoundNode, fileOf } from "../../features/files/tree/reader.ts";
import { addressOf, answerJson } from "../route.ts";
import { putAttachment, readableAttachment, removeAttachment } from "./attachments.ts";
import { callerOf, type Exchange, type FileRouteDeps, refuseMethod } from "./exchange.ts";
import { etagOf, mediaTypeIn, modifiedAtIn } from "./headers.ts";
import { declaredSize, preconditionOf, type ReadableFile, receiveFile, sendFile } from "./whole-files.ts";

export async function serveFile(deps: FileRouteDeps, exchange: Exchange): Promise<void> {
  const { request, query, ref } = exchange;
  const { method } = request;
  const isRead = method === "GET" || method === "HEAD";
  if (!isRead && method !== "PUT" && method !== "DELETE") return refuseMethod(exchange, "GET, HEAD, PUT, DELETE");
  if (isRead && query.has("signature")) return getByLink(deps, exchange);

  const caller = await callerOf(deps, request);
  const opened = await deps.containers.open(caller, ref, isRead ? "VIEWER" : "EDITOR");
  if (isRead) return get(deps, exchange, caller, opened);
  const isAttachment = takesAttachments(opened.container);
  if (method === "PUT") return (isAttachment ? putAttachment : put)(deps, exchange, caller, opened);
  return (isAttachment ? removeAttachment : remove)(deps, exchange, caller, opened);
}

function nothingAt(path: string): TidemarkError {
  return new TidemarkError("NOT_FOUND", `There is no file at ${quote(path)}.`);
}

function readableNode(node: FoundNode | undefined, path: string): ReadableFile {
  if (!node) throw nothingAt(path);
  const file = fileOf(node);
  if (!file) throw new TidemarkError("BAD_INPUT", `${quote(path)} is a folder. List it with the \`file\` query.`);
  return { container: node.container.id, file, changedAt: node.record?._lastChangedAt ?? 0 };
}

async function get(deps: FileRouteDeps, exchange: Exchange, caller: Caller, opened: Opened): Promise<void> {
  const { reader, attachments } = deps.files;
  const { ref, rest } = exchange;
  const readable = takesAttachments(opened.container)
    ? readableAttachment(await attachments.find(opened, rest), rest)
    : readableNode(await reader.find(requireFiles(opened, ref, "VIEWER"), rest), rest);
  await sendFile(deps, exchange, readable, { payer: payerOf(caller), caching: "private, no-cache" });
}

async function getByLink(deps: FileRouteDeps, exchange: Exchange): Promise<void> {
  const { reader, attachments, links } = deps.files;
  const { request, query, ref, rest } = exchange;
  const container = isContainerId(ref) ? await deps.containers.byId(ref) : undefined;
  const isAttachment = container?.kind === "RECORDS";
  const { content, seconds } = await links.verify(ref, isAttachment ? rest : cleanPath(rest), query);
  const app = container?.appId ?? "";
  const payer = { app, user: `link:${app} ${networkOf(addressOf(request, deps.settings))}` };
  if (isAttachment) {
    const found = await attachments.findForLink(container, rest);
    const readable = readableAttachment(found && linkedState(found) === content ? found : undefined, rest);
    return sendFile(deps, exchange, readable, { payer, caching: "private, no-cache" });
  }
  const node = container && (await reader.find(container, rest));
  const isSame = node && fileOf(node)?.contentHash.startsWith(content);
  await sendFile(deps, exchange, readableNode(isSame ? node : undefined, rest), {
    payer,
    caching: `private, max-age=${seconds}`,
  });
}

async function put(deps: FileRouteDeps, exchange: Exchange, caller: Caller, opened: Opened): Promise<void> {
  const { blocks, writer } = deps.files;
  const { request, response, ref, rest } = exchange;
  const { headers } = request;
  const container = requireFiles(opened, ref, "EDITOR");
  if (rest.endsWith("/")) throw new TidemarkError("BAD_INPUT", "The path ends in a slash. Give the file's name.");
  declaredSize(deps, exchange);
  const [mediaType, modifiedAt] = [mediaTypeIn(headers), modifiedAtIn(headers)];
  const precondition = preconditionOf(exchange);
  await writer.checkPut(container.id, rest, precondition);

  const content = await receiveFile(deps, exchange, { blocks, container }, payerOf(caller));
  const fields = { ...content, mediaType, modifiedAt: modifiedAt ?? Date.now() };
  const { node, created } = await writer.put(caller, container.id, rest, fields, precondition);
  const { id, _version, _lastChangedAt } = node.record ?? {};
  const answer = { id, path: node.path, isFolder: false, ...content, _version, _lastChangedAt };
  answerJson(response, created ? 201 : 200, answer, { etag: etagOf(content.contentHash) });
}

async function remove(deps: FileRouteDeps, exchange: Exchange, caller: Caller): Promise<void> {
  const { response, ref, rest } = exchange;
  if (!(await deps.files.writer.remove(caller, ref, rest, { precondition: preconditionOf(exchange) })))
    throw nothingAt(rest);
  response.writeHead(204).end();
}
