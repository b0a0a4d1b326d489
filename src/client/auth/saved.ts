import { createQueue, ignore } from "../../protocol/timing.ts";
import type { Partition, Storage } from "../storage/storage.ts";
import type { User } from "./api.ts";

/** All that a device keeps about who uses it. */
export interface Saved {
  /** With a null session, the server has ended it and the user has not signed out. */
  account: { user: User; session: string | null } | null;
  /** For accounts that began here as an anonymous user: the name under which their data already lay. */
  dataNames: Record<string, string>;
  /** Sessions that were signed out of here, and that the server has yet to hear of. */
  ending: string[];
  /** A sign-in that is away at a provider. */
  away: { provider: string; page: string; flow: string; state: string } | null;
}

const NOTHING: Saved = { account: null, dataNames: {}, ending: [], away: null };
const LOG = "account";

/** Names a user's data on the device, so that each user has a partition of their own. */
export function dataNameOf({ dataNames }: Saved, { id }: User): string {
  return dataNames[id] ?? `account ${id}`;
}

/** One value that all tabs share. A change is made on the latest, or tried again. */
export class SavedState {
  current: Saved = NOTHING;
  #position = 0;
  #partition: Promise<Partition> | undefined;
  readonly #inTurn = createQueue();

  constructor(
    private readonly storage: Storage,
    private readonly owner: string,
    private readonly onChange: () => void,
  ) {}

  read(): Promise<Saved> {
    return this.#inTurn(async () => this.#read(await this.#open()));
  }

  update(change: (saved: Saved) => Partial<Saved>): Promise<Saved> {
    return this.#inTurn(async () => {
      const partition = await this.#open();
      for (;;) {
        const before = await this.#read(partition);
        const text = JSON.stringify({ ...before, ...change(before) });
        if (text === JSON.stringify(before)) return before;
        if (!(await partition.append(LOG, this.#position, [text], true))) continue;
        partition.tabs?.post("changed");
        return this.#read(partition);
      }
    });
  }

  close(): Promise<void> {
    return this.#inTurn(() => this.#partition?.then((partition) => partition.close(), ignore));
  }

  async #read(partition: Partition): Promise<Saved> {
    const { entries, position } = await partition.read(LOG, 0);
    const text = entries.at(-1);
    this.#position = position;
    this.current = text === undefined ? NOTHING : { ...NOTHING, ...JSON.parse(text) };
    this.onChange();
    return this.current;
  }

  #open(): Promise<Partition> {
    const forget = (): void => {
      this.#partition = undefined;
    };
    const readAgain = (): void => void this.read().catch(ignore);
    this.#partition ??= this.storage.open(this.owner, forget).then(
      (partition) => {
        partition.tabs?.listen(readAgain);
        partition.onErased?.(readAgain);
        return partition;
      },
      (error: unknown) => {
        forget();
        throw error;
      },
    );
    return this.#partition;
  }
}
