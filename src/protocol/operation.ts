import type { Json } from "../core/model.ts";
import { type ParsedDocument, printDocument } from "./print-document.ts";

/** A GraphQL document: text, a parsed `DocumentNode`, or either as GraphQL Code Generator types it. */
export type Operation<Result = unknown, Variables = never> =
  string | { __apiType?: (variables: Variables) => Result; toString(): string };

/** Generated variable types take mutable arrays; callers pass read-only ones. */
export type Input<V> = Json extends V ? V : V extends object ? { readonly [K in keyof V]: Input<V[K]> } : V;

export interface Observer<Result> {
  next(data: Result): void;
  error(error: Error): void;
}

export function textOf(operation: Operation<unknown, never>): string {
  const isParsed = typeof operation === "object" && "definitions" in operation;
  return isParsed ? printDocument(operation as ParsedDocument) : String(operation);
}
