import { TidemarkError } from "../../../core/errors.ts";
import type { Change, Json, Role } from "../../../core/model.ts";
import { payerOf } from "../../access/budgets/index.ts";
import type { Caller } from "../../access/caller.ts";
import type { Settings } from "../../settings/index.ts";
import type { Container } from "../../store/container.ts";
import { authorize, containerNotFound, type Directory, type Opened } from "../containers/directory.ts";
import type { Devices } from "../devices.ts";
import type { SyncEvents } from "../events.ts";
import type { CommitResult, CommitScript, Procedure, WriteResult } from "../model.ts";
import { checkChanges, isRefusal } from "./changes.ts";
import type { CommitQueue, Task } from "./commit-queue.ts";
import { CommitDraft } from "./draft.ts";
import type { Ledger } from "./ledger.ts";
import { showOutcome } from "./outcome.ts";
import { OutsideWork } from "./outside-work.ts";
import { type DeviceCommit, Push, type PushOutcome } from "./push.ts";
import { showResults } from "./templated-writes.ts";
import type { WriteHealth } from "./write-health.ts";

export interface CommitOptions {
  /** CONFLICT unless the container is still at this revision. */
  baseRevision?: number | null | undefined;
  /** The size of the request, counted against `maxQueuedBytes`. */
  requestBytes?: number;
}

export type LockedWork<Result> = Omit<Task<Result>, "containerId" | "ref" | "run"> & {
  run(ledger: Ledger, opened: Opened): Promise<Result>;
};

interface CommitsDeps {
  settings: Settings;
  events: SyncEvents;
  directory: Directory;
  queue: CommitQueue;
  devices: Devices;
}

/** The way into the commit pipeline, for every API. */
export class Commits {
  constructor(private readonly deps: CommitsDeps) {}

  /** The writes that are waiting or running. */
  get queueDepth(): number {
    return this.deps.queue.depth;
  }

  get health(): WriteHealth {
    return this.deps.queue.health;
  }

  /** Applies all of the changes or none. */
  commit(
    caller: Caller,
    ref: string,
    changes: readonly Change[],
    { baseRevision, requestBytes }: CommitOptions = {},
  ): Promise<CommitResult & Opened> {
    const since = performance.now();
    return this.locked(caller, ref, "EDITOR", ({ kind }) => {
      const checked = checkChanges(changes, kind, this.deps.settings);
      const outsideWork = new OutsideWork();
      return {
        keys: checked,
        bytes: requestBytes ?? 0,
        run: async (ledger, { rights }) => {
          try {
            if (baseRevision != null) requireRevision(ledger.container, baseRevision);
            const draft = new CommitDraft(this.deps.settings, ledger, { caller, rights, deviceId: null }, outsideWork);
            const results = await draft.applySent(checked);
            const revision = await draft.finish();
            this.#report(ledger, caller, since, checked, results, null);
            const shown = showResults(rights, results, ledger.container.template?.declarations.version);
            return { revision, results: shown, container: ledger.container, rights };
          } catch (error) {
            if (isRefusal(error)) this.#report(ledger, caller, since, checked, [], error);
            throw error;
          }
        },
      };
    });
  }

  /** One commit whose changes depend on what the container holds. */
  run<Result>(
    caller: Caller,
    ref: string,
    script: CommitScript<Result>,
  ): Promise<{ result: Result; revision: number } & Opened> {
    const since = performance.now();
    const outsideWork = new OutsideWork();
    return this.locked(caller, ref, "EDITOR", () => ({
      run: async (ledger, { rights }) => {
        try {
          const draft = new CommitDraft(this.deps.settings, ledger, { caller, rights, deviceId: null }, outsideWork);
          const result = await script(draft);
          const revision = await draft.finish();
          this.#report(ledger, caller, since, [], draft.results, null);
          return { result, revision, container: ledger.container, rights };
        } catch (error) {
          if (isRefusal(error)) this.#report(ledger, caller, since, [], [], error);
          throw error;
        }
      },
    }));
  }

  /** One commit that a procedure makes. */
  perform(
    caller: Caller,
    ref: string,
    procedure: Procedure,
    { requestBytes }: Pick<CommitOptions, "requestBytes"> = {},
  ): Promise<CommitResult & Opened & { value: Json | undefined }> {
    const since = performance.now();
    const outsideWork = new OutsideWork();
    return this.locked(caller, ref, "EDITOR", (container) => ({
      keys: procedure.keysIn(container),
      bytes: requestBytes ?? 0,
      run: async (ledger, { rights }) => {
        try {
          const draft = new CommitDraft(this.deps.settings, ledger, { caller, rights, deviceId: null }, outsideWork);
          const { revision, results, value } = await draft.perform(procedure);
          this.#report(ledger, caller, since, [], results, null);
          const shown = showResults(rights, results, ledger.container.template?.declarations.version);
          return { revision, results: shown, value, container: ledger.container, rights };
        } catch (error) {
          if (isRefusal(error)) this.#report(ledger, caller, since, [], [], error);
          throw error;
        }
      },
    }));
  }

  /** A device's queued commits, each applied exactly once. A viewer's are rejected one by one, to free its queue. */
  push(
    caller: Caller,
    ref: string,
    deviceId: string,
    commits: readonly DeviceCommit[],
    { requestBytes }: Pick<CommitOptions, "requestBytes"> = {},
  ): Promise<{ outcomes: PushOutcome[] } & Opened> {
    return this.locked(caller, ref, "VIEWER", (container) => {
      const hasRival = () => this.deps.queue.hasRival(payerOf(caller));
      const push = new Push(this.deps, { caller, ref, deviceId, kind: container.kind, hasRival }, commits);
      return {
        keys: push.keysIn(container),
        deviceId,
        bytes: requestBytes ?? 0,
        run: async (ledger, opened) => {
          const outcomes = await push.run(ledger, opened);
          return { outcomes: outcomes.map((outcome) => showOutcome(opened.rights, outcome)), ...opened };
        },
      };
    });
  }

  /** Queues work under the container's lock, where the caller's role is checked once more. */
  async locked<Result>(
    caller: Caller,
    ref: string,
    minimum: Role,
    makeWork: (container: Container) => LockedWork<Result>,
  ): Promise<Result> {
    const submit = (container: Container): Promise<Result> => {
      const work = makeWork(container);
      return this.deps.queue.submit({
        keys: work.keys,
        deviceId: work.deviceId,
        bytes: work.bytes,
        alone: work.alone,
        payer: payerOf(caller),
        containerId: container.id,
        ref,
        run: (ledger) => {
          if (!this.deps.directory.names(caller, ref, ledger.container)) throw containerNotFound(ref);
          return work.run(ledger, authorize(caller, ledger.container, ref, minimum));
        },
      });
    };
    const guessed = this.deps.directory.guess(caller, ref, minimum);
    if (guessed) {
      try {
        return await submit(guessed);
      } catch (error) {
        // The alias may have passed to another container.
        if (!(isRefusal(error) && error.code === "NOT_FOUND" && error.details.container === ref)) throw error;
      }
    }
    return submit((await this.deps.directory.open(caller, ref, minimum)).container);
  }

  #report(
    ledger: Ledger,
    caller: Caller,
    since: number,
    changes: readonly Change[],
    results: readonly WriteResult[],
    rejection: TidemarkError | null,
  ): void {
    const { container } = ledger;
    ledger.afterwards.push(() => {
      const latencyMs = performance.now() - since;
      this.deps.events.emit("decided", { container, caller, deviceId: null, changes, results, rejection, latencyMs });
    });
  }
}

function requireRevision({ revision }: Container, expected: number): void {
  if (revision === expected) return;
  throw new TidemarkError("CONFLICT", `The container is at revision ${revision}, not ${expected}. Read it again.`, {
    revision,
  });
}
