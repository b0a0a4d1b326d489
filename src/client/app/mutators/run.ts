// One run of a mutator on the device. It changes nothing: its writes are a guess at what the server's run will write.
import { callIds } from "../../../core/definition/call-ids.ts";
import type { Mutator } from "../../../core/definition/lookup.ts";
import type { CollectionWriter, ContainerCaller, Transaction } from "../../../core/definition/types/logic.ts";
import { quote, TidemarkError } from "../../../core/errors.ts";
import { limitExceeded } from "../../../core/limits.ts";
import type { MutatorCall } from "../../../core/model.ts";
import { decodeValue, isObject } from "../../../core/values.ts";
import type { ListEdit } from "../../api/collection.ts";
import type { Fields, Query } from "../../api/query.ts";
import type { OpenContainer } from "../../container.ts";
import type { LiveCollection } from "../../records/collection.ts";
import { createDraft, type Ground } from "../../records/draft.ts";
import { Writer } from "../../records/writer.ts";
import type { Commit } from "../../replica/entries.ts";
import { checked, wireArguments } from "../arguments.ts";

/** Later calls and the container's observers wait for a run, so one that hangs is given up. */
const LONGEST_RUN_MS = 5000;

export type Guess = Pick<Commit, "changes" | "effects">;

export interface RunOptions {
  container: OpenContainer;
  mutator: Mutator;
  /** With its arguments at the app's present version. */
  call: MutatorCall;
  caller: ContainerCaller;
  ground: Ground;
}

/** Rejects with a TidemarkError. What the mutator throws becomes REFUSED with the same message, as on the server. */
export async function runMutator(options: RunOptions): Promise<{ guess: Guess; result: unknown }> {
  const { container, mutator, call, caller, ground } = options;
  const name = quote(call.name);
  const draft = createDraft(container.host, call.time, ground);
  const newId = callIds(call.seed);
  const tx: Transaction = {
    caller,
    side: "device",
    now: () => new Date(call.time),
    newId,
    collection(collection) {
      const { options: rules } = container.collection(collection) as LiveCollection;
      return writerFor(new Writer(container.host, collection, rules, draft), newId);
    },
  };

  async function run(): Promise<unknown> {
    const args = await checked(mutator.args, decodeValue(call.args), `The arguments of ${name}`);
    const result = await checked(mutator.returns, await mutator.run(tx, args), `The result of ${name}`);
    // The server refuses the whole call for a result that it cannot send. Better now than after a day offline.
    const { limits } = container.host.session;
    wireArguments(result, { ...limits, maxRecordDepth: limits.maxRecordDepth + 2 }, `The result of ${name}`);
    return result;
  }

  let timer: ReturnType<typeof setTimeout> | undefined;
  const overdue = new Promise<never>((_, reject) => {
    const message = `Mutator ${name} did not end within ${LONGEST_RUN_MS} ms. It should wait for nothing but tx.`;
    timer = setTimeout(() => reject(limitExceeded("mutatorTime", message)), LONGEST_RUN_MS);
  });
  try {
    const result = await Promise.race([run(), overdue]);
    const { changes, effects } = draft.seal();
    return { guess: { changes, effects }, result };
  } catch (error) {
    draft.seal();
    if (error instanceof TidemarkError) throw error;
    throw new TidemarkError("REFUSED", error instanceof Error ? error.message : String(error), {}, { cause: error });
  } finally {
    clearTimeout(timer);
  }
}

/** Only what the server's `tx` has too. */
function writerFor<Name extends string>(records: Writer, newId: () => string): CollectionWriter<Fields, Name> {
  const writer = {
    get: (id: string, options?: Pick<Query, "include">) => records.get(id, options),
    find: (query?: Query) => records.find(query),
    count: (query?: Query) => records.count(query),
    create: async (record: Fields) =>
      records.create(isObject(record) ? { ...record, id: record.id ?? newId() } : record),
    update: (id: string, patch: Fields) => records.update(id, patch),
    upsert: (id: string, fields: Fields) => records.upsert(id, fields),
    increment: (id: string, amounts: Fields) => records.increment(id, amounts),
    editList: (id: string, field: string, edit: ListEdit) => records.editList(id, field, edit),
    delete: (id: string) => records.delete(id),
  } satisfies Record<keyof CollectionWriter, unknown>;
  return writer as never;
}
