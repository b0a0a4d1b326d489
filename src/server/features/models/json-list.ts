import type { Json } from "../../../core/model.ts";
import type { Rendered } from "../../rendered.ts";

/** A JSON list that is written a slice at a time. Its pieces are bytes, so that sending them encodes nothing. */
export class JsonList {
  readonly #pieces: (string | Buffer)[] = [];
  length = 2;

  add(items: readonly Json[]): void {
    if (items.length === 0) return;
    const bytes = Buffer.from(JSON.stringify(items)).subarray(1, -1);
    this.#pieces.push(this.#pieces.length > 0 ? "," : "", bytes);
    this.length += bytes.length + 1;
  }

  get json(): Rendered {
    return ["[", ...this.#pieces, "]"];
  }
}
