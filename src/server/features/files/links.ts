import { timingSafeEqual } from "node:crypto";
import { TidemarkError } from "../../../core/errors.ts";
import type { FileData } from "../../../core/files/node.ts";
import { encodePath } from "../../../core/files/paths.ts";
import { limitExceeded } from "../../../core/limits.ts";
import type { Access } from "../../access/index.ts";
import type { Settings } from "../../settings/index.ts";
import { type FoundAttachment, linkedState } from "./attachments/reader.ts";
import type { FoundNode } from "./tree/reader.ts";

export interface FileLink {
  /** Relative to the server's root. */
  path: string;
  expiresAt: number;
}

/** Links that need no credential. One gives one content at one path, so it never shows what is put there later. */
export class Links {
  constructor(private readonly deps: { settings: Pick<Settings, "maxLinkSeconds">; access: Pick<Access, "sign"> }) {}

  make(node: FoundNode, file: FileData, ttlSeconds: number): Promise<FileLink> {
    return this.#make(node.container.id, node.path, file.contentHash.slice(0, 32), ttlSeconds);
  }

  makeForAttachment(found: FoundAttachment, ttlSeconds: number): Promise<FileLink> {
    return this.#make(found.container.id, found.record.id, linkedState(found), ttlSeconds, encodeURIComponent);
  }

  async #make(
    container: string,
    path: string,
    content: string,
    ttlSeconds: number,
    encode = encodePath,
  ): Promise<FileLink> {
    const { maxLinkSeconds } = this.deps.settings;
    if (ttlSeconds < 1) throw new TidemarkError("BAD_INPUT", `ttlSeconds must be at least 1; got ${ttlSeconds}.`);
    if (ttlSeconds > maxLinkSeconds)
      throw limitExceeded("maxLinkSeconds", `A link can last ${maxLinkSeconds} seconds.`);
    const expires = String(Math.ceil(Date.now() / 1000) + ttlSeconds);
    const signature = await this.#sign([container, path, content, expires]);
    const query = new URLSearchParams({ content, expires, signature });
    return { path: `/files/${container}/${encode(path)}?${query}`, expiresAt: Number(expires) * 1000 };
  }

  /** Resolves to how a file's hash must start, or to an attachment's state, and for how many more seconds the link holds. */
  async verify(container: string, path: string, query: URLSearchParams): Promise<{ content: string; seconds: number }> {
    const [content, expires] = [query.get("content") ?? "", query.get("expires") ?? ""];
    const expected = Buffer.from(await this.#sign([container, path, content, expires]));
    const given = Buffer.from(query.get("signature") ?? "");
    if (given.length !== expected.length || !timingSafeEqual(given, expected)) {
      throw new TidemarkError("FORBIDDEN", "The link's signature is wrong.");
    }
    const seconds = Number(expires) - Date.now() / 1000;
    if (seconds <= 0) throw new TidemarkError("FORBIDDEN", "The link has expired.");
    return { content, seconds: Math.floor(seconds) };
  }

  async #sign(parts: readonly string[]): Promise<string> {
    return this.deps.access.sign("file link", JSON.stringify(parts));
  }
}
