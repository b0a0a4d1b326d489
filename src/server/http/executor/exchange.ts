import type { ExecutionResult, GraphQLResolveInfo } from "graphql";
import { TidemarkError } from "../../../core/errors.ts";
import { formatBytes, limitExceeded } from "../../../core/limits.ts";
import type { Operation } from "../../graphql/operation.ts";

/** The response paths that hold ready-made text, as a tree. */
type Splices = Map<string | number, Splices | string>;

const CALLER_LEFT = new TidemarkError("UNAVAILABLE", "The caller has left.");

/** One operation, as the transport sees it: the transport calls `leave` when its caller is gone. */
export class Exchange implements Operation {
  #controller: AbortController | undefined;
  #splices: Splices | undefined;
  #splicedLength = 0;
  #left = false;

  constructor(
    readonly requestId: string,
    readonly requestBytes: number,
    private readonly maxResponseBytes: number,
  ) {}

  get left(): boolean {
    return this.#left;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#left) this.#controller.abort(CALLER_LEFT);
    return this.#controller.signal;
  }

  leave(): void {
    this.#left = true;
    this.#controller?.abort(CALLER_LEFT);
  }

  splice(path: GraphQLResolveInfo["path"], json: string): void {
    this.#splicedLength += json.length;
    if (this.#splicedLength > this.maxResponseBytes) throw this.#tooLarge();
    this.#branchAt(path.prev).set(path.key, json);
  }

  /** Serialises a result's data with what was spliced, and forgets that, ready for a subscription's next event. */
  serialise(data: ExecutionResult["data"]): string {
    const splices = this.#splices;
    this.#splices = undefined;
    this.#splicedLength = 0;
    let text: string;
    try {
      text = serialise(data, splices);
    } catch (error) {
      throw error instanceof RangeError ? this.#tooLarge() : error;
    }
    if (text.length > this.maxResponseBytes) throw this.#tooLarge();
    return text;
  }

  #branchAt(path: GraphQLResolveInfo["path"] | undefined): Splices {
    this.#splices ??= new Map();
    if (!path) return this.#splices;
    const parent = this.#branchAt(path.prev);
    const branch = parent.get(path.key) ?? new Map();
    // Text above this path already stands for all that is under it.
    if (typeof branch === "string") return new Map();
    parent.set(path.key, branch);
    return branch;
  }

  #tooLarge(): TidemarkError {
    const message = `The answer is larger than ${formatBytes(this.maxResponseBytes)}. Ask for less in one operation.`;
    return limitExceeded("maxResponseBytes", message);
  }
}

function serialise(value: unknown, splices: Splices | string | undefined): string {
  // A null on a spliced path comes from an error, and stays.
  if (splices === undefined || value === null) return JSON.stringify(value) ?? "null";
  if (typeof splices === "string") return splices;
  // Adding strings, unlike joining them, does not copy a large page.
  let members = "";
  const isList = Array.isArray(value);
  for (const [key, member] of isList ? value.entries() : Object.entries(value as object)) {
    if (member === undefined && !isList) continue;
    members += `${members && ","}${isList ? "" : `${JSON.stringify(key)}:`}${serialise(member, splices.get(key))}`;
  }
  return isList ? `[${members}]` : `{${members}}`;
}
