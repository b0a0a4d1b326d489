import { TidemarkError } from "../../../core/errors.ts";
import { hashNow } from "../../../core/files/hash.ts";
import { blocksInRows } from "../../store/backup/packs.ts";
import type { Table, TableRow } from "../../store/backup/session.ts";

const HASH_BYTES = 32;
/** A block's hash, start and size. A large store has millions, so they are not kept as objects. */
const ENTRY_BYTES = HASH_BYTES + 8;
const SHOWN_PROBLEMS = 10;

/** Learns from a backup's rows which block is where, and then checks the packs that follow them. */
export class PackVerifier {
  readonly #byPack = new Map<string, { entries: Buffer; length: number }>();
  readonly #problems: string[] = [];

  noteRows(table: Table, rows: readonly TableRow[]): void {
    for (const { pack, hash, start, size } of blocksInRows(table, rows)) {
      const known = this.#byPack.get(pack) ?? { entries: Buffer.alloc(ENTRY_BYTES), length: 0 };
      this.#byPack.set(pack, known);
      if (known.length === known.entries.length) known.entries = Buffer.concat([known.entries], 2 * known.length);
      known.entries.write(hash, known.length, HASH_BYTES, "hex");
      known.entries.writeUInt32BE(start >>> 0, known.length + HASH_BYTES);
      known.entries.writeUInt32BE(size >>> 0, known.length + HASH_BYTES + 4);
      known.length += ENTRY_BYTES;
    }
  }

  verify(pack: string, bytes: Uint8Array): void {
    const known = this.#byPack.get(pack);
    this.#byPack.delete(pack);
    for (let at = 0; known && at < known.length; at += ENTRY_BYTES) {
      const hash = known.entries.toString("hex", at, at + HASH_BYTES);
      const start = known.entries.readUInt32BE(at + HASH_BYTES);
      const size = known.entries.readUInt32BE(at + HASH_BYTES + 4);
      if (hashNow(bytes.subarray(start, start + size)) !== hash) this.#problems.push(wrongBlock(hash, pack));
    }
  }

  /** Ask once every pack has been verified. */
  problems(): string[] {
    return [...this.#problems, ...[...this.#byPack.keys()].map((pack) => `A pack of file blocks is missing: ${pack}`)];
  }
}

export function wrongBlock(hash: string, pack: string): string {
  return `A file block does not match its hash: ${hash} in pack ${pack}`;
}

export function damagedBlocks(opening: string, problems: readonly string[]): TidemarkError {
  const more = problems.length > SHOWN_PROBLEMS ? [`And ${problems.length - SHOWN_PROBLEMS} more.`] : [];
  return new TidemarkError("BAD_INPUT", [opening, ...problems.slice(0, SHOWN_PROBLEMS), ...more].join("\n"));
}
