import { lengthOf, type Rendered } from "../../rendered.ts";

/** A serialised result. Subscribers may share one, so each of its forms is made once. */
export class Answer {
  readonly length: number;
  #text: string | undefined;
  #bytes: Buffer | undefined;

  constructor(private readonly pieces: Rendered) {
    this.length = lengthOf(pieces);
  }

  get text(): string {
    this.#text ??= this.pieces.join("");
    return this.#text;
  }

  get bytes(): Buffer {
    if (this.#bytes) return this.#bytes;
    const buffers = this.pieces.map((piece) => (typeof piece === "string" ? Buffer.from(piece) : piece));
    this.#bytes = buffers.length === 1 ? (buffers[0] as Buffer) : Buffer.concat(buffers);
    return this.#bytes;
  }
}
