import { createHash } from "node:crypto";
import { badInput, isPassing, TidemarkError } from "../../../core/errors.ts";
import { formatBytes, type Limits, limitExceeded } from "../../../core/limits.ts";
import type { Change, ContainerKind, Json, RecordKey } from "../../../core/model.ts";
import { canonicalJson, checkName } from "../../../core/values.ts";
import type { Caller } from "../../access/caller.ts";
import type { Settings } from "../../settings/index.ts";
import type { Container } from "../../store/container.ts";
import { readOutcomes, type StoredOutcome, saveOutcomes, saveSequence } from "../../store/devices.ts";
import { keyOf } from "../../store/records.ts";
import { authorize, type Opened, requireSync } from "../containers/directory.ts";
import { type Devices, requireOwnDevice } from "../devices.ts";
import type { SyncEvents } from "../events.ts";
import type { Procedure } from "../model.ts";
import { type CheckedChange, checkChanges, isRefusal } from "./changes.ts";
import { CommitDraft } from "./draft.ts";
import type { Ledger } from "./ledger.ts";
import { withoutLists } from "./list-results.ts";
import {
  decodeOutcome,
  encodeOutcome,
  type PushOutcome,
  parseOutcome,
  recordsLeftOut,
  rejectedOutcome,
} from "./outcome.ts";
import { Deferred, OutsideWork } from "./outside-work.ts";
import { RejectedRecords } from "./rejected-records.ts";

export type { PushOutcome };

export interface DeviceCommit {
  sequence: number;
  changes: readonly Change[];
  nonce?: string | null | undefined;
  /** The version of the app that made it, if not the caller's. */
  appVersion?: number | null | undefined;
  /** A mutator's call, in place of changes. */
  procedure?: Procedure | undefined;
}

interface PushDeps {
  settings: Settings;
  events: SyncEvents;
  devices: Devices;
}

interface Pusher {
  caller: Caller;
  ref: string;
  deviceId: string;
  kind: ContainerKind;
  hasRival(): boolean;
}

interface QueuedCommit {
  sequence: number;
  changes: readonly Change[];
  /** The changes, or why they are not valid. */
  checked: CheckedChange[] | TidemarkError;
  /** Tells a replay from another commit under the same number. */
  fingerprint: string;
  appVersion: number | null | undefined;
  procedure: Procedure | undefined;
  outsideWork: OutsideWork;
}

/** While others are writing, a push gives up the writer after this long. */
const TURN_MS = 10;

/** One push. Slow hooks, mutators and other writers may spread it over several transactions, each of which keeps what it decided. */
export class Push {
  readonly #commits: QueuedCommit[];
  readonly #since = performance.now();
  /** Those whose transaction is on disk. */
  #settled: PushOutcome[] = [];
  /** What they have left of `maxCommitBytes`. */
  #room: number;
  /** The lists whose conflicts they have shown whole, which one push does only once. */
  #reportedLists: ReadonlySet<string> = new Set();

  constructor(
    private readonly deps: PushDeps,
    private readonly pusher: Pusher,
    commits: readonly DeviceCommit[],
  ) {
    const { settings } = deps;
    this.#room = settings.maxCommitBytes;
    checkName(pusher.deviceId, "A device id", settings);
    if (commits.length > settings.maxPushCommits) {
      const message = `The push has ${commits.length} commits; the limit is ${settings.maxPushCommits}. Send fewer.`;
      throw limitExceeded("maxPushCommits", message);
    }
    if (commits[0]?.sequence === 0) throw new TidemarkError("BAD_INPUT", "A device's sequence numbers start at 1.");
    this.#commits = commits.map((commit) => enqueue(commit, pusher.kind, settings));
  }

  keysIn(container: Container): RecordKey[] {
    return this.#commits.flatMap(
      ({ checked, procedure }) => procedure?.keysIn(container) ?? (Array.isArray(checked) ? checked : []),
    );
  }

  async run(ledger: Ledger, opened: Opened): Promise<PushOutcome[]> {
    const { caller, ref, deviceId } = this.pusher;
    const { tx, container } = ledger;
    requireSync(opened, ref);
    const device = await ledger.takePusher(deviceId);
    requireOwnDevice(caller, device ?? this.deps.devices.unsaved(container.id, deviceId));
    const lastSequence = device?.lastSequence ?? 0;
    const remaining = this.#commits.slice(this.#settled.length);
    requireNoGap(remaining, lastSequence);
    const replays = remaining.filter(({ sequence }) => sequence <= lastSequence);
    const outcomes = [...this.#settled, ...(await this.#replay(ledger, opened, replays, lastSequence))];
    if (replays.length === remaining.length) return outcomes;
    for (const stage of ledger.stages)
      if (stage.admitPush) await stage.admitPush(tx, container, this.deps.settings.maxCommitBytes);

    const { badging } = container.config.syncSettings;
    const rejected = badging ? await RejectedRecords.ofPusher(tx, container.id, deviceId, device) : undefined;
    const decided: StoredOutcome[] = [];
    let room = this.#room;
    const turnEnd = performance.now() + TURN_MS;
    const reportedLists = new Set(this.#reportedLists);
    let interruption: unknown;
    try {
      for (const commit of remaining.slice(replays.length)) {
        if (room < 0) throw this.#tooLarge();
        const hasHadTurn = decided.length > 0 && performance.now() > turnEnd && this.pusher.hasRival();
        if (hasHadTurn) throw new Deferred(Promise.resolve(), false);
        const whole = await this.#decide(ledger, opened, commit);
        const outcome = { ...whole, results: withoutLists(commit.changes, whole.results, reportedLists) };
        const { sequence, fingerprint } = commit;
        const stored = {
          sequence,
          fingerprint,
          outcome: encodeOutcome(outcome, commit.procedure?.identity ?? commit.changes),
        };
        room -= Math.max(stored.outcome.length, shownLength(outcome));
        outcomes.push(outcome);
        decided.push(stored);
        if (outcome.error) for (const key of this.#keysOf(commit)) rejected?.add(key, commit.sequence);
        else for (const { record } of outcome.results) rejected?.clear(record);
      }
    } catch (error) {
      if (!(error instanceof Deferred || isRefusal(error))) throw error;
      interruption = error;
    }

    const last = decided.at(-1);
    if (last) {
      const sequence = { id: deviceId, identity: caller.identity, lastSequence: last.sequence, seenAt: Date.now() };
      await saveSequence(tx, container.id, { receivedPosition: 0, receivedRevision: 0, ...sequence });
      const bytes = await saveOutcomes(tx, container.id, deviceId, decided, this.#commits[0]?.sequence ?? 0);
      for (const stage of ledger.stages) stage.outcomesStored?.(container, bytes);
      await rejected?.save();
      ledger.sequences.set(deviceId, last.sequence);
      ledger.afterwards.push(() => {
        this.#settled = outcomes;
        this.#room = room;
        this.#reportedLists = reportedLists;
      });
    }
    if (interruption) throw interruption;
    return outcomes;
  }

  async #replay(
    ledger: Ledger,
    { rights }: Opened,
    commits: QueuedCommit[],
    lastSequence: number,
  ): Promise<PushOutcome[]> {
    const first = commits[0]?.sequence;
    if (first === undefined) return [];
    const range = [first, first + commits.length - 1] as const;
    const rows = await readOutcomes(ledger.tx, ledger.container.id, this.pusher.deviceId, range);
    const kept = new Map(rows.map((row) => [row.sequence, row]));
    const replays = commits.map(({ sequence, fingerprint, changes }) => {
      const stored = kept.get(sequence);
      if (stored?.fingerprint === fingerprint) return { sequence, changes, stored: parseOutcome(stored.outcome) };
      const message = stored
        ? `Sequence ${sequence} was used for another commit: was this device's storage copied or rolled back?`
        : `Sequence ${sequence} was decided earlier, and its outcome is no longer kept.`;
      const reason = stored ? "DIVERGED" : "FORGOTTEN";
      throw sequenceGap(message, { reason, sequence, expected: lastSequence + 1 });
    });
    const leftOut = new Map(replays.flatMap(({ stored }) => recordsLeftOut(stored)).map((key) => [keyOf(key), key]));
    // A single commit is answered with the records that fit, or its device could never get past it.
    const isLoaded = await ledger.load([...leftOut.values()], this.deps.settings.maxCommitBytes);
    if (!isLoaded && replays.length > 1) throw this.#tooLarge();
    const present = (key: RecordKey) => {
      const record = ledger.peek(key);
      return record && !record._deleted && rights.canRead(record) ? (rights.view?.show(record) ?? record) : undefined;
    };
    return replays.map(({ sequence, changes, stored }) => {
      const outcome = decodeOutcome(sequence, stored, present);
      return { ...outcome, results: withoutLists(changes, outcome.results, new Set()) };
    });
  }

  async #decide(ledger: Ledger, { rights }: Opened, commit: QueuedCommit): Promise<PushOutcome> {
    const { caller, ref, deviceId } = this.pusher;
    const { sequence, changes, checked } = commit;
    let outcome: PushOutcome;
    let rejection: TidemarkError | null = null;
    try {
      authorize(caller, ledger.container, ref, "EDITOR");
      if (!Array.isArray(checked)) throw checked;
      const draft = new CommitDraft(this.deps.settings, ledger, { caller, rights, deviceId }, commit.outsideWork);
      if (commit.procedure) outcome = { sequence, error: null, ...(await draft.perform(commit.procedure)) };
      else {
        const results = await draft.applySent(checked, commit.appVersion);
        outcome = { sequence, error: null, revision: await draft.finish(), results };
      }
    } catch (error) {
      if (!isRefusal(error) || isPassing(error.code) || error.code === "UNAUTHENTICATED") throw error;
      rejection = error;
      outcome = rejectedOutcome(sequence, error);
    }
    // A rejection shows its record at the caller's version.
    outcome.appVersion = rejection ? rights.view?.version : ledger.container.template?.declarations.version;
    const decision = { container: ledger.container, caller, deviceId, changes, results: outcome.results, rejection };
    ledger.afterwards.push(() =>
      this.deps.events.emit("decided", { ...decision, latencyMs: performance.now() - this.#since }),
    );
    return outcome;
  }

  /** What a rejected commit counts against. A name that is not valid cannot be stored, so it counts as none. */
  #keysOf({ changes }: QueuedCommit): RecordKey[] {
    const storable = (name: string | null | undefined): string => {
      try {
        checkName(name ?? "", "A name", this.deps.settings);
        return name ?? "";
      } catch {
        return "";
      }
    };
    return changes.map(({ collection, id }) => ({ collection: storable(collection), id: storable(id) }));
  }

  #tooLarge(): TidemarkError {
    const limit = formatBytes(this.deps.settings.maxCommitBytes);
    return limitExceeded("maxCommitBytes", `The records of this push hold more than ${limit}. Send fewer commits.`);
  }
}

/** The record data that an outcome keeps in memory until the push is answered. */
function shownLength({ results }: PushOutcome): number {
  return results.reduce((sum, { record }) => sum + (record._deleted ? 0 : record.row.data.length), 0);
}

function enqueue(
  { sequence, changes, nonce, appVersion, procedure }: DeviceCommit,
  kind: ContainerKind,
  limits: Limits,
): QueuedCommit {
  if (nonce != null) checkName(nonce, "A nonce", limits);
  let checked: QueuedCommit["checked"];
  try {
    if (procedure && changes.length > 0) throw badInput("A commit has either changes or a call, not both.");
    checked = checkChanges(changes, kind, limits);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    checked = error;
  }
  const fingerprint = nonce == null ? digest(procedure?.identity ?? givenParts(changes)) : `n${nonce}`;
  return { sequence, changes, checked, fingerprint, appVersion, procedure, outsideWork: new OutsideWork() };
}

/** The same for the same changes, however a client spells what is absent. */
function givenParts(changes: readonly Change[]): Json {
  return changes.map((change) => Object.fromEntries(Object.entries(change).filter(([, part]) => part != null))) as Json;
}

/** The same for the same value, however a client orders keys. */
function digest(given: Json): string {
  return `d${createHash("sha256").update(canonicalJson(given)).digest("base64url").slice(0, 22)}`;
}

/** Checked before anything is decided, so that a refused push changes nothing. */
function requireNoGap(commits: readonly QueuedCommit[], lastSequence: number): void {
  const expected = lastSequence + 1;
  const start = Math.min(commits[0]?.sequence ?? expected, expected);
  const at = commits.findIndex(({ sequence }, index) => sequence !== start + index);
  if (at < 0) return;
  const message = `The push has sequence ${commits[at]?.sequence} where ${start + at} belongs. Nothing was applied.`;
  throw sequenceGap(message, { reason: "GAP", expected });
}

function sequenceGap(message: string, details: { reason: string; expected: number; sequence?: number }): TidemarkError {
  return new TidemarkError("SEQUENCE_GAP", `${message} The device's next number is ${details.expected}.`, details);
}
