import type { Progress } from "../api/container.ts";
import type { Journal } from "../replica/journal.ts";
import type { Replica } from "../replica/replica.ts";
import type { Session } from "../session.ts";
import type { HeldCommits } from "./held-commits.ts";

/** What the parts of one container's sync share. */
export interface SyncContext {
  readonly session: Session;
  readonly replica: Replica;
  readonly journal: Journal;
  readonly heldCommits: HeldCommits;
  readonly accessChanged: () => void;
  readonly progress: (progress: Progress) => void;
}
