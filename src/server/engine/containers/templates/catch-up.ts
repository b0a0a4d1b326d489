import { setImmediate as nextTurn } from "node:timers/promises";
import { recordName } from "../../../../core/change.ts";
import { TidemarkError } from "../../../../core/errors.ts";
import { jobsOf } from "../../../access/budgets/payer.ts";
import type { Jobs } from "../../../jobs.ts";
import type { Logger } from "../../../logger.ts";
import type { Container } from "../../../store/container.ts";
import type { ContainerStore } from "../../../store/containers.ts";
import { containersAfter, readSweeps, type Sweep, saveSweep } from "../../../store/definitions/deployments.ts";
import { readAfter, saveRecords } from "../../../store/records.ts";
import { changeRetained } from "../../../store/retained.ts";
import type { Store } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import type { Progress, Walk } from "../../../store/template.ts";
import type { CommitQueue } from "../../commit/commit-queue.ts";
import type { Ledger } from "../../commit/ledger.ts";
import type { SyncEvents } from "../../events.ts";
import type { DerivedStage } from "../../stages.ts";
import type { Deployments } from "../deployments.ts";

/** How long one step keeps a container's writers waiting. */
const STEP_MS = 25;
const STEP_RECORDS = 500;
/** While others are writing, a step is this many records and no more. */
const SHARED_STEP_RECORDS = 50;
/** Shorter than a client waits for an answer. */
const MOST_WAIT_MS = 10_000;
const SWEEP_CONTAINERS = 100;
/** How soon a sweep that a stop or a failure cut off is taken up again. */
const RESUME_SECONDS = 60;

interface CatchUpDeps {
  logger: Logger;
  store: Store;
  containerStore: ContainerStore;
  deployments: Deployments;
  derivedStages: readonly DerivedStage[];
  events: SyncEvents;
  queue: CommitQueue;
  jobs: Jobs;
}

/**
 * Brings containers up to their app's deployment, in the background: rewrites old records, and rebuilds indexes. Every
 * step stores how far it got. Reads give the same before and after, so devices are sent nothing.
 */
export class CatchUp {
  /** Containers that cannot finish, with the generation at which they failed. Writes do not start them again. */
  readonly #failed = new Map<string, number | undefined>();

  readonly #running = new Map<string, Promise<boolean>>();

  constructor(private readonly deps: CatchUpDeps) {
    deps.jobs.every("catch up", RESUME_SECONDS, (signal) => this.sweep(signal));
    // One that is in use does not wait for the sweep to reach it.
    const hurry = ({ id, catchingUp, progress }: Container): void => {
      if (!catchingUp || this.#failed.get(id) === progress?.generation) return;
      deps.jobs.soon(`catch up ${id}`, 0, async (signal) => void (await this.container(id, signal)));
    };
    deps.events.on("committed", hurry).on("awaited", hurry);
  }

  expectSweep(): void {
    this.deps.jobs.soon("catch up", 100, (signal) => this.sweep(signal));
  }

  async sweep(signal?: AbortSignal): Promise<void> {
    for (const sweep of await readSweeps(this.deps.store)) await this.#sweepApp(sweep, signal);
  }

  /** False if it was stopped, or cannot finish. Calls for one container share a run. */
  container(id: string, signal?: AbortSignal): Promise<boolean> {
    const running = this.#running.get(id) ?? this.#run(id, signal).finally(() => this.#running.delete(id));
    this.#running.set(id, running);
    return running;
  }

  /** For a commit that needs the container's indexes. The work goes on after the refusal. */
  wait(id: string): Promise<void> {
    return new Promise((resolve, reject) => {
      const message = "This write needs an index that is still being built after a deploy. Try again shortly.";
      const refuse = () => reject(new TidemarkError("UNAVAILABLE", message, { retryAfterMs: 1000 }));
      const timer = setTimeout(refuse, MOST_WAIT_MS);
      void this.container(id)
        .then(() => resolve(), reject)
        .finally(() => clearTimeout(timer));
    });
  }

  async #run(id: string, signal?: AbortSignal): Promise<boolean> {
    const { containerStore, store, queue, logger } = this.deps;
    const container = await containerStore.byId(store, id);
    const payer = container && jobsOf(container.appId);
    try {
      for (let isBehind = container !== undefined && needsStep(container); payer && isBehind; ) {
        if (signal?.aborted) return false;
        const run = (ledger: Ledger) => this.#step(ledger, queue.hasRival(payer));
        isBehind = await queue.submit({ containerId: id, ref: id, payer, alone: true, run });
      }
    } catch (err) {
      if (!(err instanceof TidemarkError)) throw err;
      if (err.code === "NOT_FOUND") return true;
      if (!signal?.aborted) logger.warn({ err, container: id }, "a container could not catch up with a deploy");
      this.#failed.set(id, container?.progress?.generation);
      return false;
    }
    this.#failed.delete(id);
    return true;
  }

  async #sweepApp(sweep: Sweep, signal?: AbortSignal): Promise<void> {
    const { store, deployments } = this.deps;
    if (sweep.sweptThrough === null) return;
    const deployment = await deployments.latest(sweep.appId);
    if (deployment?.tag !== sweep.tag) return;
    // The mark stays before a container that failed, so that the next sweep meets it again.
    let isWhole = true;
    for (let after: string | null = sweep.sweptThrough; after !== null; ) {
      const containers = await containersAfter(store, sweep.appId, after, SWEEP_CONTAINERS);
      for (const { id, position } of containers) {
        if (position > 0 && !(await this.container(id, signal))) isWhole = false;
        if (signal?.aborted) return;
      }
      after = containers[SWEEP_CONTAINERS - 1]?.id ?? null;
      const sweptVersion = after === null ? deployment.declarations.version : sweep.sweptVersion;
      const mark = { ...sweep, sweptThrough: after, sweptVersion };
      if (isWhole && !(await store.write((tx) => saveSweep(tx, mark)))) return;
      await nextTurn();
    }
  }

  /** Resolves to whether there is more to do. */
  async #step(ledger: Ledger, hasRival: boolean): Promise<boolean> {
    const progress = ledger.container.progress;
    if (!progress?.walk) return false;
    const until = performance.now() + (hasRival ? 0 : STEP_MS);
    const most = hasRival ? SHARED_STEP_RECORDS : STEP_RECORDS;
    let walk: Walk | undefined = progress.walk;
    do walk = walk.uncleared.length > 0 ? await this.#clear(ledger, walk) : await this.#fill(ledger, walk, most);
    while (walk && performance.now() < until);
    const built = walk ? progress.built : { ...progress.built, ...progress.walk.parts };
    const next: Progress = { ...progress, built, walk };
    ledger.reconfigured(await this.deps.containerStore.saveProgress(ledger.tx, ledger.container, next));
    return walk !== undefined;
  }

  async #clear({ tx, container }: Ledger, walk: Walk): Promise<Walk> {
    const [part, ...uncleared] = walk.uncleared;
    for (const stage of this.deps.derivedStages) if (await stage.clear(tx, container, part as string)) return walk;
    return { ...walk, uncleared };
  }

  /** Undefined once it has reached the container's last record. */
  async #fill(ledger: Ledger, walk: Walk, most: number): Promise<Walk | undefined> {
    const { tx, container } = ledger;
    if (Object.keys(walk.parts).length === 0) return undefined;
    const { records, exhausted } = await readAfter(tx, container, walk.at, most);
    const live = records.filter((record) => !record._deleted);
    const stuck = live.find((record) => record.migrationFailure);
    if (stuck) throw new TidemarkError("REFUSED", `${recordName(stuck)}: ${stuck.migrationFailure?.message}`);
    const rewritten = records.filter((record) => record.asStored);
    await saveRecords(tx, container.id, rewritten);
    ledger.container = { ...container, bytes: container.bytes + growthOf(rewritten, false) };
    await changeRetained(tx, container.id, growthOf(rewritten, true));
    for (const stage of this.deps.derivedStages) await stage.fill(tx, container, live);
    return exhausted ? undefined : { ...walk, at: (records.at(-1) as StoredRecord).position };
  }
}

/** One that a template has newly taken in must note its records' version, before a later deploy makes that unknown. */
function needsStep({ catchingUp, template, stored }: Container): boolean {
  return catchingUp !== undefined || (template !== undefined && !stored?.progress);
}

function growthOf(rewritten: readonly StoredRecord[], ofTombstones: boolean): number {
  let bytes = 0;
  for (const { row, asStored, _deleted } of rewritten) {
    if (asStored && _deleted === ofTombstones)
      bytes += Buffer.byteLength(row.data) - Buffer.byteLength(asStored.row.data);
  }
  return bytes;
}
