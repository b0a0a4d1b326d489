import { createCipheriv, createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { encodePath } from "../../src/core/files/paths.ts";
import { FolderSync } from "../../src/folder/folder-sync.ts";
import { tempDirectory } from "../support/process.ts";
import { apiClient } from "../support/server.ts";

export const MiB = 1024 * 1024;

export const sha256 = (data) => createHash("sha256").update(data).digest("hex");

/** The same bytes for the same seed, with no pattern in them. */
export function noise(size: number, seed: string | number = 0): Buffer {
  const key = createHash("sha256").update(String(seed)).digest();
  return createCipheriv("aes-256-ctr", key, Buffer.alloc(16)).update(Buffer.alloc(size));
}

const NODE = "id path isFolder size contentHash mediaType modifiedAt _version";

/** One container, through the raw API. */
export function filesAt(url: string, key: string, id: string) {
  const { request } = apiClient(url, key);
  const send = (path: string, init: RequestInit = {}) =>
    fetch(url + path, { ...init, headers: { authorization: `Bearer ${key}`, ...init.headers } });
  const http = (path: string, init?: RequestInit) => send(`/files/${id}/${encodePath(path)}`, init);
  const ask = async (kind: string, declared: string, field: string, variables: object) =>
    Object.values(await request(`${kind} ($id: ID!, ${declared}) { ${field} }`, { id, ...variables }))[0];
  const node = (path: string, fields = NODE) =>
    ask("query", "$path: String!", `file(container: $id, path: $path) { ${fields} }`, { path });
  return {
    id,
    http,
    node,
    as: (other: string) => filesAt(url, other, id),
    blocks: (route: string, body?) => send(`/blocks/${id}/${route}`, { method: body ? "POST" : "GET", body }),
    async put(path: string, body, headers = {}) {
      const response = await http(path, { method: "PUT", body: Buffer.from(body), headers });
      const answer = await response.json();
      if (!response.ok) throw Object.assign(new Error(answer.errors[0].message), answer.errors[0].extensions);
      return answer;
    },
    text: async (path: string) => (await http(path)).text(),
    digest: async (path: string) => sha256(Buffer.from(await (await http(path)).arrayBuffer())),
    names: async (path = "") =>
      (await node(path, "children { items { name } }")).children.items.map(({ name }) => name),
    move: (from: string, to: string, version?: number) =>
      ask(
        "mutation",
        "$from: String!, $to: String!, $version: Int",
        `moveFile(container: $id, from: $from, to: $to, _version: $version) { ${NODE} }`,
        { from, to, version },
      ),
    remove: (path: string, version?: number) =>
      ask("mutation", "$path: String!, $version: Int", "deleteFile(container: $id, path: $path, _version: $version)", {
        path,
        version,
      }),
    folder: (path: string) =>
      ask("mutation", "$path: String!", `createFolder(container: $id, path: $path) { ${NODE} }`, { path }),
    commit: (...changes) =>
      ask("mutation", "$changes: [Change!]!", "commit(container: $id, changes: $changes) { revision }", {
        changes: changes.map((change) => ({ collection: "nodes", ...change })),
      }),
    configure: (input: object) =>
      ask("mutation", "$input: SyncSettingsInput!", "updateSyncSettings(container: $id, input: $input) { id }", {
        input,
      }),
    share: (subject: string, role: string) =>
      ask(
        "mutation",
        "$subject: ID!, $role: Role!",
        "setRole(container: $id, principal: { kind: SUBJECT, id: $subject }, role: $role) { id }",
        { subject, role },
      ),
  };
}

export async function newFiles(server, syncSettings = {}, key = server.adminKey) {
  return filesAt(server.url, key, await apiClient(server.url, key).newContainer({ kind: "FILES", syncSettings }));
}

export async function tokenFor(server, subject: string): Promise<string> {
  const query = "mutation ($subject: ID!) { createToken(input: { subject: $subject }) { token } }";
  return (await apiClient(server.url, server.adminKey).request(query, { subject })).createToken.token;
}

export function packsIn(data: string): string[] {
  const names = readdirSync(data, { recursive: true }) as string[];
  return names.filter((name) => name.endsWith(".pack")).map((name) => join(data, name));
}

export function packBytes(data: string): number {
  return packsIn(data).reduce((sum, pack) => sum + (statSync(pack, { throwIfNoEntry: false })?.size ?? 0), 0);
}

/** Each file's text (or hash, if it is large) by path, and null for each empty folder. */
export function readTree(root: string, folder = "", tree: Record<string, string | null> = {}) {
  const entries = readdirSync(join(root, folder), { withFileTypes: true }).filter(({ name }) => name !== ".tidemark");
  if (entries.length === 0 && folder !== "") tree[folder] = null;
  for (const entry of entries) {
    const path = folder ? `${folder}/${entry.name}` : entry.name;
    if (entry.isDirectory()) readTree(root, path, tree);
    else if (entry.isFile()) {
      const bytes = readFileSync(join(root, path));
      tree[path] = bytes.length > 1000 ? sha256(bytes) : bytes.toString();
    }
  }
  return tree;
}

/** A folder on a device of its own. `sync` is one run of the command, in this process. */
export function newDevice(server, container: string, key = server.adminKey) {
  const root = tempDirectory();
  const at = (path: string) => join(root, path);
  return {
    root,
    at,
    tree: () => readTree(root),
    write(files: Record<string, string | Buffer>) {
      for (const [path, content] of Object.entries(files)) {
        mkdirSync(dirname(at(path)), { recursive: true });
        writeFileSync(at(path), content);
      }
    },
    async sync(options = {}) {
      const headers = { authorization: `Bearer ${key}` };
      const sync = await FolderSync.open({ folder: root, container, server: { url: server.url, headers }, ...options });
      return sync.sync().finally(() => sync.close());
    },
  };
}
