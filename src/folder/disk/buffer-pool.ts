const BUFFER_BYTES = 3 * 1024 * 1024;
const MOST_SPARES = 16;

/**
 * Lends the memory that files are read into. Fresh memory for each megabyte would cost as much, in page faults and
 * garbage collection, as hashing it. A buffer that is never released is simply collected.
 */
export class BufferPool {
  readonly #spares: ArrayBufferLike[] = [];
  readonly #users = new WeakMap<ArrayBufferLike, number>();
  #current: ArrayBufferLike = new ArrayBuffer(0);
  #used = 0;

  /** At most 3 MiB. It is valid until just after the next call, or for as long as it is retained. */
  readonly take = (length: number): Uint8Array => {
    if (this.#used + length > this.#current.byteLength) this.#advance();
    this.#used += length;
    return new Uint8Array(this.#current, this.#used - length, length);
  };

  retain({ buffer }: Uint8Array): void {
    this.#users.set(buffer, (this.#users.get(buffer) ?? 0) + 1);
  }

  release({ buffer }: Pick<Uint8Array, "buffer">): void {
    const users = (this.#users.get(buffer) ?? 1) - 1;
    this.#users.set(buffer, users);
    if (users === 0 && buffer.byteLength === BUFFER_BYTES && this.#spares.length < MOST_SPARES)
      this.#spares.push(buffer);
  }

  /** The next buffer is chosen before this one is let go, since the chunker copies its last bytes across. */
  #advance(): void {
    const next = this.#spares.pop() ?? Buffer.allocUnsafeSlow(BUFFER_BYTES).buffer;
    this.release({ buffer: this.#current });
    this.#users.set(next, 1);
    this.#current = next;
    this.#used = 0;
  }
}
