import { createServer as start, type TidemarkServer } from "./server.ts";
import type { Settings } from "./settings/index.ts";

export { type ErrorCode, TidemarkError } from "../core/errors.ts";
export type { Settings, TidemarkServer };

/** Starts a server in this process, and resolves once it listens. It reads no `TIDEMARK_*` variable. */
export async function createServer(options: Partial<Settings> = {}): Promise<TidemarkServer> {
  const { url, newAdminKey, close } = await start(options);
  return { url, newAdminKey, close };
}
export type * from "../core/hooks.ts";
