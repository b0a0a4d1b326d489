import type { BlockApi } from "../protocol/blocks/block-api.ts";
import type { Connection } from "./remote/connection.ts";
import type { RemoteContainer } from "./remote/container.ts";
import type { Progress, Report } from "./report.ts";
import type { FolderState } from "./state.ts";
import type { Survey } from "./survey.ts";

/** One pull and scan, and the work that they call for. A sync is rounds until one finds nothing to do. */
export interface Round {
  readonly survey: Survey;
  readonly state: FolderState;
  readonly connection: Connection;
  readonly container: RemoteContainer;
  readonly blocks: BlockApi;
  readonly report: Report;
  readonly signal: AbortSignal;
  readonly onProgress: ((progress: Progress) => void) | undefined;
  /** The last round was overtaken, yet the pull brought nothing new: so a refusal now is not a race. */
  readonly isStuck: boolean;
  /** It changed the disk or the server. */
  acted: boolean;
  /** How many commits it made. */
  commits: number;
  /** It only sent and fetched, which leaves nothing for another round. */
  isPlain: boolean;
  /** It saw a part of the folder, and left alone what it cannot judge from that. */
  needsWhole: boolean;
  /** The server refused a commit, perhaps because someone else wrote first. */
  overtaken: boolean;
}
