import type { TidemarkOptions } from "./options.ts";
import { createServer as start, type TidemarkServer } from "./server.ts";

export { type ErrorCode, TidemarkError } from "../core/errors.ts";
export type * from "../core/hooks.ts";
export type {
  BuiltInTypes,
  DataAccess,
  DataCommit,
  DataPage,
  DataRecord,
  ExtendSchema,
  FindOptions,
  ResolverCaller,
  ResolverContext,
  TidemarkBuilder,
} from "./graphql/extension.ts";
export { createTidemark, type Tidemark } from "./server.ts";
export type { Settings } from "./settings/index.ts";
export type { TidemarkOptions, TidemarkServer };

/** Starts a server in this process, and resolves once it listens. It reads no `TIDEMARK_*` variable. */
export async function createServer(options: TidemarkOptions = {}): Promise<TidemarkServer> {
  const { url, newAdminKey, close } = await start(options);
  return { url, newAdminKey, close };
}
