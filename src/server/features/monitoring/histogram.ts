/** Counts values into Prometheus buckets. prom-client has one too, but loading it costs an unscraped server 10 MB. */
export class Histogram {
  readonly #counts: number[];
  #sum = 0;

  constructor(private readonly bounds: readonly number[]) {
    this.#counts = new Array(bounds.length + 1).fill(0);
  }

  observe(value: number): void {
    let bucket = 0;
    while (value > (this.bounds[bucket] ?? Number.POSITIVE_INFINITY)) bucket++;
    this.#counts[bucket] = (this.#counts[bucket] ?? 0) + 1;
    this.#sum += value;
  }

  /** Each sample's suffix and labels, with its value. */
  samples(): [string, number][] {
    let total = 0;
    const buckets = this.#counts.map((count, bucket): [string, number] => {
      total += count;
      return [`_bucket{le="${this.bounds[bucket] ?? "+Inf"}"}`, total];
    });
    return [...buckets, ["_sum", this.#sum], ["_count", total]];
  }
}
