import { setMaxListeners } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { newId } from "../core/ids.ts";
import { applyDifferences, type MassDeletion } from "./apply.ts";
import { pathInFolder } from "./given-path.ts";
import { moveOnDisk, moveOnServer } from "./moves.ts";
import { planLocalMoves } from "./plan/local-moves.ts";
import { planRemoteMoves } from "./plan/remote-moves.ts";
import { flip } from "./plan/switches.ts";
import { Connection, type ServerAddress } from "./remote/connection.ts";
import { awaitChanges, findContainer } from "./remote/container.ts";
import { pull } from "./remote/pull.ts";
import { emptyReport, type Progress, type Report } from "./report.ts";
import type { Round } from "./round.ts";
import { FolderState, type Problem } from "./state.ts";
import { resolveFolder, Survey } from "./survey.ts";

/** A folder or a container that never holds still is left for the next sync after this many rounds. */
const MOST_ROUNDS = 20;

/** A file that changes while it is read is tried in this many rounds. */
const UNSETTLED_ROUNDS = 4;

const NOTHING_YET = { acted: false, commits: 0, isPlain: false, needsWhole: false, overtaken: false };

export interface FolderOptions {
  folder: string;
  /** An id or an alias. */
  container: string;
  server: ServerAddress;
  ignore?: readonly string[];
  /** Paths at which this device turns sync off, and on again. They are remembered. */
  off?: readonly string[];
  on?: readonly string[];
  /** Holds for the first sync only, so that a watcher does not wave a later accident through. */
  massDeletion?: MassDeletion;
  onProgress?: (progress: Progress) => void;
  signal?: AbortSignal;
}

/** One folder, kept alike with one container. */
export class FolderSync {
  #massDeletion: MassDeletion;
  /** What the last sync left standing. Undefined unless it ran to its end. */
  #standing: Pick<Report, "problems" | "warnings"> | undefined;

  private constructor(
    readonly root: string,
    private readonly state: FolderState,
    private readonly connection: Connection,
    private readonly options: FolderOptions,
    readonly signal: AbortSignal,
    /** The paths that this run turned off or on. */
    private readonly switched: readonly string[],
  ) {
    this.#massDeletion = options.massDeletion ?? "hold";
  }

  static async open(options: FolderOptions): Promise<FolderSync> {
    const root = resolveFolder(options.folder);
    const switches = [
      ...(options.off ?? []).map((path) => ({ path: pathInFolder(path, options.folder, root), enabled: false })),
      ...(options.on ?? []).map((path) => ({ path: pathInFolder(path, options.folder, root), enabled: true })),
    ];
    const signal = options.signal ?? new AbortController().signal;
    setMaxListeners(32, signal);
    const connection = await Connection.open(options.server, signal);
    const state = FolderState.open(root, "write");
    const { notes } = state;
    notes.deviceId ??= newId();
    notes.ignore = [...(options.ignore ?? [])];
    for (const { path, enabled } of switches) notes.overrides = flip(notes.overrides ?? [], path, enabled);
    try {
      state.save();
    } catch (error) {
      state.close();
      throw error;
    }
    return new FolderSync(
      root,
      state,
      connection,
      options,
      signal,
      switches.map(({ path }) => path),
    );
  }

  /**
   * Resolves when both sides are alike, but for the report's problems. Rejects if sync cannot go on at all. Given the
   * paths at which the disk has changed since the last sync, it looks only at those and at the server's news.
   */
  async sync(changedOnDisk: Iterable<string> = [""]): Promise<Report> {
    try {
      return await this.#sync(changedOnDisk);
    } catch (error) {
      throw this.signal.aborted ? this.signal.reason : error;
    }
  }

  async #sync(changedOnDisk: Iterable<string>): Promise<Report> {
    const standing = this.#standing;
    this.#standing = undefined;
    const changed = new Set(changedOnDisk);
    const isWholeInDoubt = !standing || standing.problems.some(({ path }) => path === "");
    if (isWholeInDoubt) changed.add("");

    const { state, connection, signal } = this;
    const { notes } = state;
    const { sent, received } = connection.traffic;
    const report = emptyReport();
    state.assertPresent();
    const { id } = await findContainer(connection, this.options.container, notes.containerId);
    notes.containerId = id;
    const shared = { state, connection, report, signal, blocks: connection.blocks(id) };
    const tries = { serverMoves: 3, diskMoves: 3 };

    let last: Round | undefined;
    for (let count = 1; ; count++) {
      const revision = notes.revision;
      const container = await pull(connection, state, id, changed).finally(() => state.save());
      const hasOnlyOwnNews = notes.revision === (revision ?? 0) + (last?.commits ?? 0);
      if (last && isFinal(last) && hasOnlyOwnNews) break;
      const survey = new Survey(this.root, state, signal, changed);
      // Where sync is off is on disk before anything is moved.
      state.save();
      report.warnings.push(...survey.followed);
      const isStuck = last?.overtaken === true && notes.revision === revision;
      const { onProgress } = this.options;
      const round: Round = { ...shared, container, survey, onProgress, isStuck, ...NOTHING_YET };
      await this.#run(round, tries).finally(() => survey.disk.flush());
      if (round.needsWhole) {
        changed.add("");
        continue;
      }
      const isSettled = !round.acted && !round.overtaken && survey.unsettled.size === 0;
      last = round;
      if (isSettled) break;
      const mostRounds = round.acted || round.overtaken ? MOST_ROUNDS : UNSETTLED_ROUNDS;
      if (count < mostRounds) continue;
      for (const path of survey.unsettled) survey.problems.push({ path, message: "It keeps changing." });
      if (round.overtaken) survey.problems.push({ path: "", message: "Others keep writing first. Sync again." });
      break;
    }

    this.#massDeletion = "hold";
    const { survey } = last;
    const unseen = (earlier: readonly Problem[] = []) => earlier.filter(({ path }) => !survey.scope.covers(path));
    const problems = [...unseen(standing?.problems), ...survey.problems];
    const warnings = [...unseen(standing?.warnings), ...survey.warnings];
    notes.problems = problems;
    state.save();
    if (survey.scope.isWhole) state.forgetBlocksBut(new Set([...state.base].map(([, entry]) => entry.contentHash)));
    this.#standing = { problems, warnings };
    return {
      ...report,
      problems,
      warnings: [...report.warnings, ...warnings, ...(standing ? [] : this.#idleSwitches(survey))],
      sentBytes: connection.traffic.sent - sent,
      receivedBytes: connection.traffic.received - received,
    };
  }

  /** Resolves to true once the server has news since the last sync, or to false after a while without. */
  awaitNews(signal: AbortSignal): Promise<boolean> {
    const { containerId = "", revision = 0 } = this.state.notes;
    return awaitChanges(this.connection, containerId, revision, signal);
  }

  close(): void {
    this.connection.close();
    this.state.close();
  }

  /** A path may be switched before it exists, but it is more often mistyped. */
  #idleSwitches({ local, remote }: Survey): Report["warnings"] {
    const message = "Sync was turned off or on here, but neither the folder nor the container has this path.";
    return this.switched
      .filter((path) => path !== "" && !local.has(path) && !remote.has(path) && !existsSync(join(this.root, path)))
      .map((path) => ({ path, message }));
  }

  /** Moves get rounds to themselves, so that the comparison always starts from a fresh pull and scan. */
  async #run(round: Round, tries: { serverMoves: number; diskMoves: number }): Promise<void> {
    const { survey } = round;
    await survey.hashArrivals();
    const mayMove = tries.serverMoves > 0 && round.container.role !== "VIEWER";
    const serverSteps = mayMove ? planLocalMoves(survey, newId) : [];
    const diskSteps = tries.diskMoves > 0 && serverSteps.length === 0 ? planRemoteMoves(survey) : [];
    round.acted = serverSteps.length + diskSteps.length > 0;
    if (serverSteps.length > 0 && !(await moveOnServer(round, serverSteps))) tries.serverMoves--;
    if (diskSteps.length > 0 && !(await moveOnDisk(round, diskSteps))) tries.diskMoves--;
    if (round.acted) return;
    await survey.hashRivals();
    await applyDifferences(round, this.#massDeletion);
  }
}

/** True if, unless someone else has written since, another scan would find nothing to do. */
function isFinal({ isPlain, overtaken, survey }: Round): boolean {
  return isPlain && !overtaken && survey.unsettled.size + survey.problems.length === 0;
}
