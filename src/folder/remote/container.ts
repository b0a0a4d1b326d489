import { quote, TidemarkError } from "../../core/errors.ts";
import { type Change, type ContainerKind, NODES_COLLECTION, type Role } from "../../core/model.ts";
import { hasCode } from "../../protocol/failures.ts";
import { AwaitDocument } from "../../protocol/operations.generated.ts";
import type { RemoteEntry } from "../plan/trees.ts";
import type { Notes } from "../state.ts";
import type { Connection } from "./connection.ts";

export interface RemoteContainer {
  id: string;
  kind: ContainerKind;
  role: Role;
  maxFileBytes: number;
  syncSettings: NonNullable<Notes["settings"]>;
}

const POLL_SECONDS = 30;
const FIELDS = "id kind role maxFileBytes syncSettings { enabled badging overrides { collection id path enabled } }";

export async function readContainer(connection: Connection, ref: string): Promise<RemoteContainer | undefined> {
  const query = `query ($ref: ID!) { container(container: $ref) { ${FIELDS} } }`;
  try {
    return (await connection.request<{ container: RemoteContainer | null }>(query, { ref })).container ?? undefined;
  } catch (error) {
    if (hasCode(error, "NOT_FOUND")) return undefined;
    throw error;
  }
}

/** A folder stays with the container that it was first synced with, which is made if no container has the alias. */
export async function findContainer(
  connection: Connection,
  ref: string,
  boundTo: string | undefined,
): Promise<RemoteContainer> {
  let container = await readContainer(connection, ref);
  if (boundTo !== undefined && container?.id !== boundTo) {
    const found = container ? "is another one" : "does not exist, or is not shared with this key";
    throw new TidemarkError(
      "NOT_FOUND",
      `This folder is synced with container ${boundTo}, but ${quote(ref)} ${found}. Nothing was changed. ` +
        "To start again, delete the folder's .tidemark directory.",
    );
  }
  const query = `mutation ($ref: String!) { openContainer(input: { alias: $ref, kind: FILES }) { ${FIELDS} } }`;
  container ??= (await connection.request<{ openContainer: RemoteContainer }>(query, { ref })).openContainer;
  if (container.kind === "FILES") return container;
  throw new TidemarkError("BAD_INPUT", `Container ${quote(ref)} is of kind ${container.kind}; a folder needs FILES.`);
}

export async function commit(connection: Connection, container: string, changes: readonly Change[]): Promise<void> {
  const query = `mutation ($container: ID!, $changes: [Change!]!) {
    commit(container: $container, changes: $changes) { revision } }`;
  await connection.request(query, { container, changes });
}

/** A change that applies only if nobody has touched the node since it was pulled. */
export function changeOf(op: "UPDATE" | "DELETE", node: RemoteEntry, set?: Change["set"]): Change {
  return { op, collection: NODES_COLLECTION, id: node.id, set, condition: { field: "_version", eq: node.version } };
}

/** Resolves to whether the container went past a revision, or changed its settings, before the poll timed out. */
export async function awaitChanges(
  connection: Connection,
  container: string,
  revision: number,
  signal: AbortSignal,
): Promise<boolean> {
  const variables = { positions: [{ container, revision }], seconds: POLL_SECONDS };
  const { events } = await connection.request(AwaitDocument, variables, { signal, holdMs: POLL_SECONDS * 1000 });
  return events.length > 0;
}
