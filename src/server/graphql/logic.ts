import type { MutatorResult } from "../features/logic/mutators/mutators.ts";
import type { Builder } from "./builder.ts";
import { type RecordRefs, resultNodes } from "./records.ts";

export const SEED = "A new id: 26 digits and small letters. The mutator's `tx.newId()` makes its ids from it.";
export const TIME = "What the mutator's `tx.now()` gives.";

export function defineLogic(builder: Builder, { WriteResultType }: RecordRefs): void {
  const MutatorResultType = builder.objectRef<MutatorResult>("MutatorResult").implement({
    fields: (t) => ({
      value: t.expose("value", { type: "JSON", nullable: true, description: "What the mutator returned." }),
      revision: t.expose("revision", { type: "Count" }),
      results: t.field({
        type: [WriteResultType],
        description: "The records that it wrote and the caller may read.",
        resolve: (result) => resultNodes(result.results, result),
      }),
    }),
  });

  builder.mutationFields((t) => ({
    callMutator: t.field({
      type: MutatorResultType,
      description: "Runs a mutator of the container's template, as one commit. To run it exactly once, use `push`.",
      args: {
        container: t.arg.id({ required: true }),
        name: t.arg.string({ required: true }),
        args: t.arg({ type: "JSON" }),
        seed: t.arg.string({ description: SEED }),
        time: t.arg({ type: "Timestamp", description: TIME }),
      },
      resolve: (_, { container, ...call }, { services, caller, operation: { requestBytes } }) =>
        services.logic.mutators.call(caller, container, call, { requestBytes }),
    }),
    callFunction: t.field({
      type: "JSON",
      nullable: true,
      description: "Runs a function of the caller's app, and gives what it returns.",
      args: { name: t.arg.string({ required: true }), args: t.arg({ type: "JSON" }) },
      resolve: (_, { name, args }, { services, caller }) => services.logic.functions.call(caller, name, args),
    }),
  }));
}
