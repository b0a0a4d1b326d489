import type { Progress } from "../api/container.ts";
import type { Journal } from "../replica/journal.ts";
import type { Replica } from "../replica/replica.ts";
import type { Session } from "../session.ts";
import type { Holds } from "./holds.ts";

/** What the parts of one container's sync share. */
export interface SyncContext {
  readonly session: Session;
  readonly replica: Replica;
  readonly journal: Journal;
  readonly holds: Holds;
  readonly progress: (progress: Progress) => void;
}
