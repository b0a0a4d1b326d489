// The commit queue reads a batch's records in one statement, but a mutator names its own only as it runs. Most name
// the same ones in each call, so the last call tells what to read ahead. A wrong guess costs one needless read.
import { callIds } from "../../../../core/definition/call-ids.ts";
import type { Json, RecordKey } from "../../../../core/model.ts";
import { getField, isObject } from "../../../../core/values.ts";
import { isStorable } from "../../query/reading/paths.ts";

/** What a call's ids can come from. */
export interface CallFacts {
  args?: Json | undefined;
  seed: string;
  subject: string | null;
}

/** How to find one record's id in a call. */
interface Pattern {
  collection: string;
  idIn(call: CallFacts): Json | undefined;
}

const MOST_KEYS = 8;

export class KeyForecast {
  #patterns: Pattern[] = [];

  keysFor(call: CallFacts): RecordKey[] {
    return this.#patterns.flatMap(({ collection, idIn }) => {
      const id = idIn(call);
      return isStorable(id) ? { collection, id } : [];
    });
  }

  /** A call that was refused early names few records, so only one that ran to its end should teach. */
  learn(call: CallFacts, keys: readonly RecordKey[]): void {
    const known = keys.slice(0, MOST_KEYS);
    const fits = ({ collection, id }: RecordKey, at: number): boolean =>
      this.#patterns[at]?.collection === collection && this.#patterns[at].idIn(call) === id;
    if (known.length === this.#patterns.length && known.every(fits)) return;
    this.#patterns = known.map(({ collection, id }) => ({ collection, idIn: originOf(id, call) }));
  }
}

function originOf(id: string, { args, seed, subject }: CallFacts): Pattern["idIn"] {
  if (id === args) return (call) => call.args;
  if (id === subject) return (call) => call.subject;
  const field = isObject(args) ? Object.keys(args).find((name) => args[name] === id) : undefined;
  if (field !== undefined) return (call) => (isObject(call.args) ? getField(call.args, field) : undefined);
  const count = firstIds(seed, MOST_KEYS).indexOf(id) + 1;
  return count > 0 ? (call) => firstIds(call.seed, count).at(-1) : () => id;
}

function firstIds(seed: string, count: number): string[] {
  return Array.from({ length: count }, callIds(seed));
}
