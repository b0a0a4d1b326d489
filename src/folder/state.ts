// What a synced folder remembers, in FOLDER/.tidemark. It may be behind the disk and the server, as after a crash,
// and sync still converges. It must never be ahead: it is saved only after what it describes is durable.
import { existsSync, mkdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { TidemarkError } from "../core/errors.ts";
import type { Block } from "../core/files/content.ts";
import type { SyncOverride } from "../core/model.ts";
import { isDiskFull } from "./disk/failures.ts";
import { PathTree } from "./plan/path-tree.ts";
import { RemoteNodes } from "./plan/remote-nodes.ts";
import type { Switch } from "./plan/switches.ts";
import type { BaseEntry, RemoteEntry, Unconfirmed } from "./plan/trees.ts";

export const STATE_DIRECTORY = ".tidemark";
/** Where downloads are built, within the state's directory. */
export const PARTIAL_DIRECTORY = "partial";
const FORMAT = 1;
/** The log is kept small, so that it fits in the room that downloads leave on the disk. */
const SETTINGS = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 64";

const TABLES = `
  CREATE TABLE note (json TEXT NOT NULL);
  CREATE TABLE base (key TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
  CREATE TABLE node (key TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
  CREATE TABLE block (hash TEXT, content TEXT, start INTEGER NOT NULL, PRIMARY KEY (hash, content)) WITHOUT ROWID;
  CREATE INDEX block_content ON block (content);
  INSERT INTO note VALUES ('{}');
  PRAGMA user_version = ${FORMAT};`;

export interface Problem {
  path: string;
  message: string;
}

export interface Notes {
  deviceId?: string;
  containerId?: string;
  cursor?: string;
  revision?: number;
  /** How many pulls have finished. */
  pulls?: number;
  /** The container's settings as of the last pull. */
  settings?: { enabled: boolean; badging: boolean; overrides: SyncOverride[] };
  /** This device's own overrides. */
  overrides?: Switch[];
  /** The places that the container's overrides have been followed to. */
  carried?: Switch[];
  /** The patterns that the last run was given. */
  ignore?: string[];
  problems?: Problem[];
}

export class FolderState {
  readonly notes: Notes;
  readonly base: PathTree<BaseEntry>;
  /** The container's live nodes, as of `notes.cursor`. */
  readonly nodes: RemoteNodes;
  /** The base entries that this device wrote, and that no pull has shown yet. */
  readonly unconfirmed = new Set<BaseEntry>();
  readonly #changedPaths = new Set<string>();
  readonly #changedNodes = new Set<string>();
  readonly #inode: number;
  #findBlock: Sqlite.Statement<[string], { content: string; start: number }> | undefined;

  private constructor(
    readonly directory: string,
    private readonly database: Sqlite.Database,
    private readonly lock: Sqlite.Database | undefined,
  ) {
    const read = <Entry>(table: string): [string, Entry][] =>
      database
        .prepare<[], { key: string; json: string }>(`SELECT key, json FROM ${table}`)
        .all()
        .map(({ key, json }) => [key, JSON.parse(json) as Entry]);
    database.exec("BEGIN");
    this.notes = JSON.parse(database.prepare("SELECT json FROM note").pluck().get() as string) as Notes;
    this.base = new PathTree(read<BaseEntry>("base"), (path) => this.#changedPaths.add(path));
    this.nodes = new RemoteNodes(read<RemoteEntry>("node").map(([, node]) => node));
    for (const [, entry] of this.base) this.#noteIfUnconfirmed(entry);
    database.exec("COMMIT");
    this.#inode = statSync(join(directory, "state.db")).ino;
  }

  static exists(root: string): boolean {
    return existsSync(join(root, STATE_DIRECTORY, "state.db"));
  }

  /** Only one process can have a folder open for writing. */
  static open(root: string, access: "read" | "write"): FolderState {
    const directory = join(root, STATE_DIRECTORY);
    try {
      return FolderState.#open(root, directory, access);
    } catch (error) {
      if (access === "read" || !isOutOfRoom(error)) throw error;
      // Unfinished downloads may be what fills the disk, and can be fetched again.
      rmSync(join(directory, PARTIAL_DIRECTORY), { recursive: true, force: true });
      return FolderState.#open(root, directory, access);
    }
  }

  static #open(root: string, directory: string, access: "read" | "write"): FolderState {
    let lock: Sqlite.Database | undefined;
    let database: Sqlite.Database | undefined;
    try {
      if (access === "write") {
        mkdirSync(directory, { recursive: true, mode: 0o700 });
        // The system releases SQLite's file lock however the process ends.
        lock = new Sqlite(join(directory, "lock"), { timeout: 0 });
        lock.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
      }
      database = new Sqlite(join(directory, "state.db"));
      const format = database.pragma("user_version", { simple: true }) as number;
      if (format > FORMAT) throw new TidemarkError("BAD_INPUT", `${root} was synced by a newer Tidemark. Upgrade.`);
      database.exec(SETTINGS);
      if (format === 0) database.exec(`BEGIN; ${TABLES} COMMIT`);
      return new FolderState(directory, database, lock);
    } catch (error) {
      database?.close();
      lock?.close();
      throw explain(error, root, directory);
    }
  }

  /** A folder that is unmounted or swapped looks as if all in it had been deleted. */
  assertPresent(): void {
    if (statSync(join(this.directory, "state.db"), { throwIfNoEntry: false })?.ino === this.#inode) return;
    const message = `${this.directory} is gone: the folder was moved, deleted or unmounted. Nothing was deleted.`;
    throw new TidemarkError("NOT_FOUND", message);
  }

  setBase(path: string, entry: BaseEntry): void {
    if (!entry.isFolder) this.base.remove(path);
    this.base.set(path, entry);
    this.#noteIfUnconfirmed(entry);
  }

  #noteIfUnconfirmed(entry: BaseEntry): void {
    if (entry.awaits && entry.awaits[1] > (this.notes.pulls ?? 0)) this.unconfirmed.add(entry);
  }

  /** For a version that this device has just written. */
  awaited(version: number): Unconfirmed {
    return [version, (this.notes.pulls ?? 0) + 1];
  }

  setNode(id: string, node: RemoteEntry | undefined): void {
    if (node) this.nodes.set(node);
    else this.nodes.delete(id);
    this.#changedNodes.add(id);
  }

  save(): void {
    const write = (table: string, keys: Set<string>, entries: { get(key: string): object | undefined }) => {
      const put = this.database.prepare(`INSERT OR REPLACE INTO ${table} VALUES (?, ?)`);
      const remove = this.database.prepare(`DELETE FROM ${table} WHERE key = ?`);
      for (const key of keys) {
        const entry = entries.get(key);
        if (entry) put.run(key, JSON.stringify(entry));
        else remove.run(key);
      }
    };
    this.#write(() => {
      this.database
        .prepare("UPDATE note SET json = @json WHERE json <> @json")
        .run({ json: JSON.stringify(this.notes) });
      write("base", this.#changedPaths, this.base);
      write("node", this.#changedNodes, this.nodes);
    });
    this.#changedPaths.clear();
    this.#changedNodes.clear();
  }

  /** Remembers where in a large file each block is, so that a download can take it from there. */
  noteBlocks(content: string, blocks: readonly Block[]): void {
    if (blocks.length <= 1 || !this.lock) return;
    const put = this.database.prepare("INSERT OR IGNORE INTO block VALUES (?, ?, ?)");
    this.#write(() => {
      let start = 0;
      for (const { hash, size } of blocks) {
        put.run(hash, content, start);
        start += size;
      }
    });
  }

  findBlock(hash: string): { content: string; start: number }[] {
    this.#findBlock ??= this.database.prepare("SELECT content, start FROM block WHERE hash = ?");
    return this.#findBlock.all(hash);
  }

  forgetBlocksBut(contents: ReadonlySet<string | undefined>): void {
    const known = this.database.prepare("SELECT DISTINCT content FROM block").pluck().all() as string[];
    const gone = JSON.stringify(known.filter((content) => !contents.has(content)));
    const remove = this.database.prepare("DELETE FROM block WHERE content IN (SELECT value FROM json_each(?))");
    this.#write(() => remove.run(gone));
  }

  #write(work: () => unknown): void {
    try {
      this.database.transaction(work)();
    } catch (error) {
      throw isDiskFull(error) ? outOfRoom(this.directory) : error;
    }
  }

  close(): void {
    this.database.close();
    this.lock?.close();
  }
}

function outOfRoom(directory: string): TidemarkError {
  const message = `The disk is full, so the folder's state cannot be saved in ${directory}. Free some space; nothing is lost.`;
  return new TidemarkError("LIMIT_EXCEEDED", message, { limit: "disk" });
}

export function isOutOfRoom(error: unknown): error is TidemarkError {
  return error instanceof TidemarkError && error.details.limit === "disk";
}

function explain(error: unknown, root: string, directory: string): unknown {
  const code = (error as { code?: string }).code;
  if (isDiskFull(error)) return outOfRoom(directory);
  if (code === "SQLITE_BUSY") return new TidemarkError("CONFLICT", `Another \`tidemark sync\` is running on ${root}.`);
  if (code === "SQLITE_CORRUPT" || code === "SQLITE_NOTADB") {
    return new TidemarkError(
      "BAD_INPUT",
      `${directory} is damaged. Delete it and sync again; no file will be deleted.`,
    );
  }
  if (["EACCES", "EROFS", "EEXIST", "SQLITE_CANTOPEN", "SQLITE_READONLY"].includes(code ?? "")) {
    return new TidemarkError("FORBIDDEN", `Cannot keep the folder's state in ${directory} (${code}).`);
  }
  return error;
}
