import { limitExceeded } from "../limits.ts";

const COUNTER_DIGITS = 4;
const MAX_IDS = 32 ** COUNTER_DIGITS;

/**
 * The `tx.newId` of one run of a call. `seed` is an id from `newId`, made once and sent with the call. Its end gives
 * way to a counter, so the ids keep its time and 60 of its random bits, and sort in the order in which they were made.
 */
export function callIds(seed: string): () => string {
  const stem = seed.slice(0, -COUNTER_DIGITS);
  let count = 0;
  return () => {
    if (count === MAX_IDS) throw limitExceeded("callIds", `A call may make at most ${MAX_IDS} ids.`);
    return stem + (count++).toString(32).padStart(COUNTER_DIGITS, "0");
  };
}
