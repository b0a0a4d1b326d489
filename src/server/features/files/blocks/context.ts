import type { Access } from "../../../access/index.ts";
import type { Logger } from "../../../logger.ts";
import type { Settings } from "../../../settings/index.ts";
import type { Store } from "../../../store/store.ts";
import type { BlockStore } from "./block-store.ts";

/** What storing, reading and collecting blocks need. */
export interface BlockContext {
  settings: Pick<Settings, "maxFileBytes" | "unusedBlockSeconds" | "retiredPackSeconds">;
  logger: Logger;
  store: Store;
  access: Pick<Access, "chargeBytes">;
  blockStore: BlockStore;
  /** Set where callers may not read each other's files. The container then holds, for them, only what they have sent. */
  uploader?: string;
  /** Runs work that no request waits for. Its failure is logged. */
  later(work: Promise<unknown>): void;
}
