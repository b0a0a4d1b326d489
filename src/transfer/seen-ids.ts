/** A set of ids that keeps a 64-bit hash of each, so that a million of them take megabytes and not a hundred. */
export class SeenIds {
  /** Pairs of halves, in open addressing. The second half is never 0, which marks a free slot. */
  #slots = new Int32Array(2048);
  #size = 0;

  /** False if the id was there already. */
  add(id: string): boolean {
    let low = 0x811c9dc5;
    let high = 0x2545f491;
    for (let at = 0; at < id.length; at++) {
      low = mix(low ^ id.charCodeAt(at), 0x85ebca6b);
      high = mix(high + low, 0xc2b2ae35);
    }
    if (!this.#insert(mix(low ^ high, 0x27d4eb2f), high || 1)) return false;
    if (++this.#size * 2 > this.#slots.length * 0.75) this.#grow();
    return true;
  }

  #insert(low: number, high: number): boolean {
    const slots = this.#slots;
    for (let at = (low << 1) & (slots.length - 1); ; at = (at + 2) & (slots.length - 1)) {
      if (slots[at] === low && slots[at + 1] === high) return false;
      if (slots[at + 1] !== 0) continue;
      slots[at] = low;
      slots[at + 1] = high;
      return true;
    }
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(old.length * 2);
    for (let at = 0; at < old.length; at += 2) if (old[at + 1]) this.#insert(old[at] as number, old[at + 1] as number);
  }
}

function mix(value: number, multiplier: number): number {
  const product = Math.imul(value, multiplier);
  return product ^ (product >>> 15);
}
