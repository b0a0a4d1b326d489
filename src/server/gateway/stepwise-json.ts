import type { Work } from "../access/budgets/work.ts";
import { lengthOf, type Rendered } from "../rendered.ts";
import type { RenderedPages } from "./rendered-pages.ts";

/** A value of this weight is turned into text in about a millisecond. */
export const STEP_WEIGHT = 256 * 1024;

type Holder = Record<string | number, unknown>;

/** Writes a large value as JSON.stringify would, a step at a time, and charges each step before it is taken. */
export class StepwiseJson {
  readonly #pieces: (string | Buffer)[] = [];
  #length = 0;

  constructor(
    private readonly pages: RenderedPages,
    private readonly work: Work,
    private readonly mostLength: number,
  ) {}

  /** Throws a RangeError as soon as the text is too long. */
  async write(value: object): Promise<Rendered> {
    await this.#writeMembers(value as Holder);
    return this.#pieces;
  }

  async #writeMembers(holder: Holder): Promise<void> {
    const isList = Array.isArray(holder);
    let separator = "";
    let run: (string | number)[] = [];
    let runWeight = 0;
    const writeRun = async (): Promise<void> => {
      if (run.length === 0) return;
      await this.work.pace();
      const release = this.work.hold(runWeight);
      const text = withoutBrackets(this.pages.stringify(isList ? run.map((at) => holder[at]) : pick(holder, run)));
      release();
      run = [];
      runWeight = 0;
      if (lengthOf(text) === 0) return;
      this.#add([separator, ...text]);
      separator = ",";
    };

    this.#add([isList ? "[" : "{"]);
    for (const key of isList ? (holder as unknown as unknown[]).keys() : Object.keys(holder)) {
      const weight = this.pages.weighMember(holder, key, STEP_WEIGHT);
      if (weight > STEP_WEIGHT && isPlain(holder[key])) {
        await writeRun();
        await this.work.pace();
        this.#add([separator, isList ? "" : `${JSON.stringify(key)}:`]);
        separator = ",";
        await this.#writeMembers(holder[key] as Holder);
        continue;
      }
      run.push(key);
      runWeight += weight;
      if (runWeight > STEP_WEIGHT) await writeRun();
    }
    await writeRun();
    this.#add([isList ? "]" : "}"]);
  }

  #add(pieces: Rendered): void {
    const length = lengthOf(pieces);
    this.#length += length;
    if (this.#length > this.mostLength) throw new RangeError("The text is too long.");
    this.work.hold(length);
    for (const piece of pieces) this.#pieces.push(piece);
  }
}

function isPlain(value: unknown): boolean {
  if (typeof value !== "object" || value === null || typeof (value as Holder).toJSON === "function") return false;
  return Array.isArray(value) || [null, Object.prototype].includes(Object.getPrototypeOf(value));
}

/** It copies getters without calling them, since that would parse a rendered page. */
function pick(holder: Holder, keys: readonly (string | number)[]): object {
  const part = Object.create(null);
  for (const key of keys) Object.defineProperty(part, key, Object.getOwnPropertyDescriptor(holder, key) ?? {});
  return part;
}

/** The first and the last piece are text, which begins or ends with the bracket. */
function withoutBrackets(text: Rendered): Rendered {
  const pieces = text.with(0, (text[0] as string).slice(1));
  return pieces.with(-1, (pieces.at(-1) as string).slice(0, -1));
}
