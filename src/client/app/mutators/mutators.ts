import { mutatorOf } from "../../../core/definition/lookup.ts";
import { Migrator } from "../../../core/definition/migrations/migrator.ts";
import type { AppDefinition } from "../../../core/definition/types/definition.ts";
import { quote } from "../../../core/errors.ts";
import { newId } from "../../../core/ids.ts";
import type { Json, MutatorCall } from "../../../core/model.ts";
import { createQueue, ignore } from "../../../protocol/timing.ts";
import type { OpenContainer } from "../../container.ts";
import { badInput } from "../../errors.ts";
import type { Ground } from "../../records/draft.ts";
import type { Commit } from "../../replica/entries.ts";
import { wireArguments } from "../arguments.ts";
import { callerOf } from "../caller.ts";
import { shownGround, watched } from "./ground.ts";
import { createReplayer, type Replayer } from "./replay.ts";
import { type Guess, runMutator } from "./run.ts";

export interface Mutators extends Pick<Replayer, "beforeEntry" | "replay"> {
  /** Resolves to the device's result once the call is on disk. A call that fails here is not queued. */
  call(name: string, args: unknown): Promise<unknown>;
  /** Resolves when the calls made so far are in the outbox, or have failed. Undefined if none is running. */
  running(): Promise<void> | undefined;
}

const NO_WRITES: Guess = { changes: [], effects: undefined };

export function createMutators(
  app: AppDefinition,
  container: OpenContainer,
  templateName: () => string | undefined,
): Mutators {
  const { host } = container;
  const { catalog, journal, replica, session } = host;
  const replayer = createReplayer(catalog, guessAgain);
  /** Each call reads what the one before it wrote. */
  const inTurn = createQueue();
  let runningCalls = 0;

  function run(call: MutatorCall, ground: Ground) {
    const mutator = mutatorOf(app, templateName() ?? "", call.name);
    if (!mutator) throw badInput(`The container's template has no mutator ${quote(call.name)}.`);
    return runMutator({ container, mutator, call, ground, caller: callerOf(app, host) });
  }

  /** A call that would fail now shows nothing, and stays queued: the server decides. */
  async function guessAgain(commit: Commit, ground: Ground): Promise<Guess> {
    const isUpgraded = replica.meta.app?.version === app.version;
    if (!commit.sent?.call || !isUpgraded) return { changes: commit.changes, effects: commit.effects };
    const { call, appVersion } = commit.sent;
    try {
      const args = appVersion === app.version ? call.args : carriedArguments(call, appVersion);
      return (await run({ ...call, args }, ground)).guess;
    } catch {
      return NO_WRITES;
    }
  }

  function carriedArguments({ name, args }: MutatorCall, from: number): Json {
    return new Migrator(app, templateName() ?? "").args(name, args as Json, { from, to: app.version });
  }

  /** Resolves once the call is shown, so that the next one need not wait for the disk. */
  async function show(call: MutatorCall): Promise<{ result: unknown; saved: Promise<void> }> {
    while (replayer.replay()) await replayer.replay();
    const state = () => `${replayer.epoch()} ${replica.outbox.commits.size}`;
    const stateBefore = state();
    const reads = new Set<string>();
    const { guess, result } = await run(call, watched(shownGround(catalog), reads));
    const sent = { changes: [], call, appVersion: app.version };
    const commit: Commit = { nonce: newId(), at: call.time, ...guess, sent };
    replayer.added(commit, state() === stateBefore ? reads : undefined);
    return { result, saved: journal.commit(commit) };
  }

  return {
    beforeEntry: replayer.beforeEntry,
    replay: replayer.replay,
    running: () => (runningCalls > 0 ? inTurn(ignore) : undefined),
    async call(name, given) {
      const args = wireArguments(given, session.limits, `The arguments of ${quote(name)}`);
      const call: MutatorCall = { name, args, seed: newId(), time: session.now() };
      runningCalls++;
      const { result, saved } = await inTurn(() => show(call)).finally(() => runningCalls--);
      await saved;
      return result;
    },
  };
}
