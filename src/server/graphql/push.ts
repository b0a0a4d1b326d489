import type { Change } from "../../core/model.ts";
import type { PushOutcome, Rejection } from "../engine/commit/outcome.ts";
import type { Opened } from "../engine/containers/directory.ts";
import { StoredRecord } from "../store/stored-record.ts";
import type { Builder } from "./builder.ts";
import type { EnumRefs } from "./enums.ts";
import { SEED, TIME } from "./logic.ts";
import { type RecordRefs, resultNodes } from "./records.ts";

export function definePush(
  builder: Builder,
  { ErrorCodeEnum, ChangeInput, RecordType, WriteResultType }: EnumRefs & RecordRefs,
): void {
  const RejectionType = builder.objectRef<Rejection & { opened: Opened }>("Rejection").implement({
    fields: (t) => ({
      code: t.expose("code", { type: ErrorCodeEnum }),
      message: t.exposeString("message"),
      changeIndex: t.exposeInt("changeIndex", { nullable: true }),
      record: t.field({
        type: RecordType,
        nullable: true,
        resolve: ({ record, opened }) =>
          record && { record: StoredRecord.showing(record, opened.rights.view?.version), opened },
      }),
    }),
  });

  const PushOutcomeType = builder.objectRef<{ outcome: PushOutcome; opened: Opened }>("PushOutcome").implement({
    fields: (t) => ({
      sequence: t.field({ type: "Count", resolve: ({ outcome }) => outcome.sequence }),
      error: t.field({
        type: RejectionType,
        nullable: true,
        description: "Null if the commit was applied. A rejected commit uses up its sequence number.",
        resolve: ({ outcome, opened }) => outcome.error && { ...outcome.error, opened },
      }),
      revision: t.field({ type: "Count", nullable: true, resolve: ({ outcome }) => outcome.revision }),
      value: t.field({
        type: "JSON",
        nullable: true,
        description: "What the commit's mutator returned.",
        resolve: ({ outcome }) => outcome.value,
      }),
      results: t.field({
        type: [WriteResultType],
        description: "One for each change. For a call, the records that it wrote and the caller may read.",
        resolve: ({ outcome, opened }) => resultNodes(outcome.results, opened),
      }),
    }),
  });

  const MutatorCallInput = builder.inputType("MutatorCall", {
    fields: (t) => ({
      name: t.string({ required: true }),
      args: t.field({ type: "JSON" }),
      seed: t.string({ required: true, description: SEED }),
      time: t.field({ type: "Timestamp", required: true, description: TIME }),
    }),
  });

  const DeviceCommitInput = builder.inputType("DeviceCommit", {
    description: "`sequence` starts at 1 for each device and container, and rises by one.",
    fields: (t) => ({
      sequence: t.field({ type: "Count", required: true }),
      changes: t.field({ type: [ChangeInput], required: true }),
      call: t.field({ type: MutatorCallInput, description: "A mutator to run. `changes` must then be empty." }),
      appVersion: t.int({
        description: "The version of the app that made it. Default: the request's `x-app-version`.",
      }),
      nonce: t.string({
        description:
          "Random for each commit, so that it is never taken for the replay of an equal one with its number.",
      }),
    }),
  });

  builder.mutationField("push", (t) =>
    t.field({
      type: [PushOutcomeType],
      description: "A device's queued commits, each atomic and applied exactly once. One outcome per commit, in order.",
      args: {
        container: t.arg.id({ required: true }),
        deviceId: t.arg.id({ required: true }),
        commits: t.arg({ type: [DeviceCommitInput], required: true }),
      },
      async resolve(_, { container, deviceId, commits }, { services, caller, operation: { requestBytes } }) {
        const queued = commits.map(({ call, changes, ...commit }) => ({
          ...commit,
          changes: changes as Change[],
          procedure: call ? services.logic.mutators.procedureOf(caller, call, commit.appVersion) : undefined,
        }));
        const opened = await services.sync.commits.push(caller, container, deviceId, queued, {
          requestBytes,
        });
        return opened.outcomes.map((outcome) => ({ outcome, opened }));
      },
    }),
  );
}
