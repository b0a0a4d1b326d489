import { ignore, sleep } from "../../protocol/timing.ts";
import type { CollectionOptions, Records } from "../api/collection.ts";
import type { Transaction, TransactionOptions } from "../api/container.ts";
import { hasCode } from "../errors.ts";
import { createDraft } from "./draft.ts";
import type { Host } from "./host.ts";
import { enqueue, sendNow } from "./submit.ts";
import { Writer } from "./writer.ts";

export async function transact<R>(
  host: Host,
  optionsOf: (collection: string) => CollectionOptions,
  run: (transaction: Transaction) => R | Promise<R>,
  { online = false, attempts = 10 }: TransactionOptions,
): Promise<R> {
  const { session, replica, syncer } = host;
  for (let attempt = 1; ; attempt++) {
    if (online) await syncer.sync();
    const { revision } = replica.meta;
    const draft = createDraft(host);
    let result: R;
    try {
      result = await run({
        collection: <T>(name: string) => new Writer(host, name, optionsOf(name), draft) as Records as Records<T>,
      });
    } finally {
      draft.seal();
    }
    try {
      await (online ? sendNow(host, draft, revision) : enqueue(host, draft.seal()));
    } catch (error) {
      if (!online || !hasCode(error, "CONFLICT") || attempt >= attempts) throw error;
      await sleep(session.backoff(attempt) / 10, syncer.signal);
      continue;
    }
    // It is committed, whether or not its result can be fetched now.
    if (online) await syncer.pull().catch(ignore);
    return result;
  }
}
