import { ERROR_CODES, type ErrorCode, TidemarkError } from "../../core/errors.ts";

import type { Json } from "../../core/model.ts";

export interface GraphQLFault {
  message: string;
  extensions?: { code?: ErrorCode };
}

export interface Answer<R> {
  data?: R | null;
  errors?: GraphQLFault[];
}

/** Generated variable types take mutable arrays; the client passes read-only ones. */
export type Input<V> = Json extends V ? V : V extends object ? { readonly [K in keyof V]: Input<V[K]> } : V;

export function errorOf({ message, extensions }: GraphQLFault): TidemarkError {
  const { code, ...details } = extensions ?? {};
  return new TidemarkError(code && ERROR_CODES.includes(code) ? code : "INTERNAL", message, details);
}
