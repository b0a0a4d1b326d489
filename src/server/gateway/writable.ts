import type { Writable } from "node:stream";

/** Above this size a shared answer is written as it is, beside its framing, rather than copied for each peer. */
export const COPY_LIMIT = 8 * 1024;

const waits = new WeakMap<Writable, Promise<void>>();

/** A promise, shared by all who ask, while the stream's buffer is full. It also resolves when the stream closes. */
export function whenWritable(stream: Writable): Promise<void> | undefined {
  if (!stream.writableNeedDrain || stream.destroyed) return undefined;
  let wait = waits.get(stream);
  if (!wait) {
    wait = new Promise((resolve) => {
      const done = (): void => {
        stream.off("drain", done).off("close", done);
        waits.delete(stream);
        resolve();
      };
      stream.on("drain", done).on("close", done);
    });
    waits.set(stream, wait);
  }
  return wait;
}
