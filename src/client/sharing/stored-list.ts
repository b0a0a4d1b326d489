// The user's containers, as the device keeps them: the server's last list, and one blob for each that it has yet to make.
import { parseJson } from "../../protocol/failures.ts";
import type { OpenOptions } from "../api/container.ts";
import type { ContainerSummary } from "../api/sharing.ts";
import type { Partition } from "../storage/storage.ts";

/** Has the form of an id, so that no alias can be the same. */
export const LIST_NAME = "c_0000000000000000";
const SERVERS_LIST = "list";

export interface Creation {
  /** The secret from which the id follows. */
  key: string;
  options: OpenOptions;
  createdAt: number;
}

export interface StoredList {
  /** `isFetched` is false until the server has given a list. */
  read(): Promise<{ items: ContainerSummary[]; isFetched: boolean }>;
  saveFetched(items: readonly ContainerSummary[]): Promise<void>;
  creationOf(id: string): Promise<Creation | undefined>;
  saveCreation(id: string, creation: Creation): Promise<void>;
  /** The server has made the container. */
  confirm(id: string): Promise<void>;
  forget(id: string): Promise<void>;
  erase(): Promise<void>;
}

/** `onChange` is called after each of this tab's own changes. */
export function createStoredList(partition: Partition, onChange: () => void): StoredList {
  const blobs = () => partition.blobs(LIST_NAME);

  async function get<Value>(key: string): Promise<Value | undefined> {
    const bytes = await blobs().get(key);
    return bytes && parseJson<Value>(new TextDecoder().decode(bytes));
  }

  async function put(key: string, value: unknown): Promise<void> {
    await blobs().put(key, new TextEncoder().encode(JSON.stringify(value)));
    onChange();
  }

  const fetched = () => get<ContainerSummary[]>(SERVERS_LIST);

  async function replace(id: string, summaries: ContainerSummary[]): Promise<void> {
    const others = (await fetched())?.filter((each) => each.id !== id);
    if (others || summaries.length > 0) await put(SERVERS_LIST, [...(others ?? []), ...summaries]);
    await blobs().delete(id);
    onChange();
  }

  return {
    async read() {
      const pending: ContainerSummary[] = [];
      // These come first, so that one which is confirmed meanwhile is in the list that is read next.
      for (const id of await blobs().keys()) {
        const creation = id === SERVERS_LIST ? undefined : await get<Creation>(id);
        if (creation) pending.push({ ...summaryOf(id, creation), pending: true });
      }
      const known = await fetched();
      const byId = new Map([...pending, ...(known ?? [])].map((each) => [each.id, each]));
      return { items: [...byId.values()].sort((a, b) => a.createdAt - b.createdAt), isFetched: known !== undefined };
    },
    saveFetched: (items) => put(SERVERS_LIST, items),
    creationOf: async (id) => (id.startsWith("c_") ? get<Creation>(id) : undefined),
    saveCreation: put,
    async confirm(id) {
      const creation = await get<Creation>(id);
      if (creation) await replace(id, [summaryOf(id, creation)]);
    },
    forget: (id) => replace(id, []),
    async erase() {
      for (const key of await blobs().keys()) await blobs().delete(key);
    },
  };
}

function summaryOf(id: string, { options, createdAt }: Creation): ContainerSummary {
  const { title = null, kind = "RECORDS", template = null } = options;
  return { id, ref: id, title, kind, template, role: "OWNER", createdAt };
}
