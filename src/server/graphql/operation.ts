import type { GraphQLResolveInfo } from "graphql";
import type { Work } from "../access/budgets/work.ts";
import type { Rendered } from "../rendered.ts";

/** What the transport gives the resolvers of one query, mutation or subscription. */
export interface Operation {
  /** Aborts when the caller leaves. It is made on first use, so read it only when about to wait. */
  readonly signal: AbortSignal;
  /** What its memory and time are charged to. */
  readonly work: Work;
  /** The size of the request body or socket message. */
  readonly requestBytes: number;
  /**
   * Replaces the value at a response path with ready-made JSON text. In a subscription it holds for the event that is
   * being resolved. Only the gateway's executor offers it; on any other, resolvers give ordinary values.
   */
  splice?: ((path: GraphQLResolveInfo["path"], json: Rendered) => void) | undefined;
}

/**
 * The `extensions` of a query field that the gateway should not make take turns with its caller's other fields: one
 * that mostly waits, or that gathers its reads. It must charge what it reads by itself.
 */
export const CHARGES_ITSELF = { chargesItself: true };

/** The `extensions` of a field that is read from a record's data, which the gateway then charges at its parsed size. */
export interface ReadsData<Source> {
  dataOf(source: Source): unknown;
}
