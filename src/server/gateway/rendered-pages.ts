import { randomUUID } from "node:crypto";
import { type ExecutionResult, type GraphQLResolveInfo, responsePathAsArray } from "graphql";
import type { TidemarkError } from "../../core/errors.ts";
import { formatBytes, limitExceeded } from "../../core/limits.ts";
import { weigh } from "../access/budgets/weigh.ts";
import type { Rendered } from "../rendered.ts";

export interface Splice {
  readonly path: GraphQLResolveInfo["path"];
  readonly json: Rendered;
}

export function answerTooLarge(maxResponseBytes: number): TidemarkError {
  const message = `The answer is larger than ${formatBytes(maxResponseBytes)}. Ask for less in one operation.`;
  return limitExceeded("maxResponseBytes", message);
}

/**
 * Carries JSON that the database has rendered through a result, unparsed. A plugin that reads such a value gets it
 * parsed, and may change it like any other; one that nobody has read is written out as it came.
 */
export class RenderedPages {
  /** It never leaves the server, so no data can hold it. */
  readonly #marker = randomUUID();
  /** The texts that `stringify` has met, while it runs. */
  #met: Rendered[] | undefined;

  attach(result: ExecutionResult, { path, json }: Splice): void {
    const holder = responsePathAsArray(path.prev).reduce<unknown>(
      (parent, key) => (parent as Record<string, unknown> | null | undefined)?.[key],
      result.data,
    );
    // A null on the way comes from an error, and stays.
    if (!holder) return;
    const set = (value: unknown): unknown => {
      Object.defineProperty(holder, path.key, { value, writable: true });
      return value;
    };
    const get = (): unknown => {
      if (!this.#met) return set(JSON.parse(json.join("")));
      this.#met.push(json);
      return this.#marker;
    };
    Object.defineProperty(holder, path.key, { get, set });
  }

  /** The weight of a member, or a little over `enough`. A rendered page weighs nothing, since it is text already. */
  weighMember(holder: object, key: string | number, enough: number): number {
    this.#met = [];
    try {
      return weigh((holder as Record<string, unknown>)[key], enough);
    } finally {
      this.#met = undefined;
    }
  }

  stringify(value: object): Rendered {
    const met: Rendered[] = [];
    this.#met = met;
    try {
      const text = JSON.stringify(value);
      if (met.length === 0) return [text];
      return text.split(`"${this.#marker}"`).flatMap((between, at) => [between, ...(met[at] ?? [])]);
    } finally {
      this.#met = undefined;
    }
  }
}
