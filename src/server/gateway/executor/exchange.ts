import type { ExecutionResult, GraphQLResolveInfo } from "graphql";
import { TidemarkError } from "../../../core/errors.ts";
import { formatBytes, limitExceeded } from "../../../core/limits.ts";
import type { Operation } from "../../graphql/operation.ts";
import { lengthOf, type Rendered } from "../../rendered.ts";

/** The response paths that hold ready-made text, as a tree. */
type Splices = Map<string | number, Splices | Rendered>;

/** Text first and last, so that more can be added at either end. */
type Pieces = [string, ...(string | Buffer)[]];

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

  splice(path: GraphQLResolveInfo["path"], json: Rendered): void {
    this.#splicedLength += lengthOf(json);
    if (this.#splicedLength > this.maxResponseBytes) throw this.#tooLarge();
    this.#branchAt(path.prev).set(path.key, json);
  }

  /** Serialises a result's data with what was spliced, and forgets that, ready for a subscription's next event. */
  serialise(data: ExecutionResult["data"]): Pieces {
    const splices = this.#splices;
    this.#splices = undefined;
    this.#splicedLength = 0;
    const pieces: Pieces = [""];
    try {
      serialise(data, splices, pieces);
    } catch (error) {
      throw error instanceof RangeError ? this.#tooLarge() : error;
    }
    if (lengthOf(pieces) > this.maxResponseBytes) throw this.#tooLarge();
    return pieces;
  }

  #branchAt(path: GraphQLResolveInfo["path"] | undefined): Splices {
    this.#splices ??= new Map();
    if (!path) return this.#splices;
    const parent = this.#branchAt(path.prev);
    const branch = parent.get(path.key) ?? new Map();
    // Text above this path already stands for all that is under it.
    if (!(branch instanceof Map)) return new Map();
    parent.set(path.key, branch);
    return branch;
  }

  #tooLarge(): TidemarkError {
    const message = `The answer is larger than ${formatBytes(this.maxResponseBytes)}. Ask for less in one operation.`;
    return limitExceeded("maxResponseBytes", message);
  }
}

function serialise(value: unknown, splices: Splices | Rendered | undefined, pieces: Pieces): void {
  // A null on a spliced path comes from an error, and stays.
  if (splices === undefined || value === null) add(pieces, JSON.stringify(value) ?? "null");
  else if (splices instanceof Map) serialiseMembers(value as object, splices, pieces);
  else for (const piece of splices) add(pieces, piece);
}

function serialiseMembers(value: object, splices: Splices, pieces: Pieces): void {
  const isList = Array.isArray(value);
  let comma = "";
  add(pieces, isList ? "[" : "{");
  for (const [key, member] of isList ? value.entries() : Object.entries(value)) {
    if (member === undefined && !isList) continue;
    add(pieces, isList ? comma : `${comma}${JSON.stringify(key)}:`);
    serialise(member, splices.get(key), pieces);
    comma = ",";
  }
  add(pieces, isList ? "]" : "}");
}

function add(pieces: Pieces, piece: string | Buffer): void {
  // Adding strings, unlike joining them, does not copy a large page.
  if (typeof piece === "string") pieces[pieces.length - 1] += piece;
  else pieces.push(piece, "");
}
