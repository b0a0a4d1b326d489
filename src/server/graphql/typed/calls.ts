// An app's mutators and functions, each as a mutation.
import type { Json } from "../../../core/model.ts";
import type { ValueReaders } from "../../features/models/values.ts";
import type { AppCall, AppModels, AppTemplate } from "../../features/typed-api/describe.ts";
import { Inputs } from "../../features/typed-api/inputs.ts";
import type { Builder } from "../builder.ts";
import { open, requireOwnApp } from "./opening.ts";
import { nodeOf } from "./records.ts";
import type { Batch, BatchRefs } from "./sync.ts";
import type { ValueRefs } from "./value-refs.ts";

interface CallParts {
  app: AppModels;
  values: ValueRefs;
  readers: ValueReaders;
}

interface MutatorNode {
  value: Json | undefined;
  revision: number;
  changed: Batch;
}

export function defineMutators(builder: Builder, parts: CallParts, template: AppTemplate, batches?: BatchRefs): void {
  const { app, values } = parts;
  const home = { appId: app.appId, template: template.name };
  for (const mutator of template.mutators) {
    const [input, output, show] = [
      values.input(mutator.input),
      values.output(mutator.returns),
      showing(parts, mutator),
    ];
    const ResultType = builder.objectRef<MutatorNode>(mutator.resultType).implement({
      fields: (t) => ({
        value: t.field({ ...output, description: "What it returned.", resolve: ({ value }) => show(value) }),
        revision: t.expose("revision", { type: "Count" }),
        ...(batches && {
          changed: t.expose("changed", {
            type: batches.RecordsType,
            description: "The records that it wrote, and that the caller may read.",
          }),
        }),
      }),
    });
    builder.mutationField(mutator.name, (t) =>
      t.field({
        type: ResultType,
        description: `The mutator "${mutator.declaredName}", as one commit. It runs again if it is sent again.`,
        args: { container: t.arg.id({ required: true }), input: t.arg(input) },
        async resolve(_, given, context) {
          const { services, caller, operation } = context;
          const { id } = (await open(context, home, given.container, "EDITOR")).container;
          const args = new Inputs(app.values, id).value(mutator.input, given.input as Json | undefined);
          const call = { name: mutator.declaredName, args };
          const done = await services.logic.mutators.call(caller, id, call, { requestBytes: operation.requestBytes });
          const { value, revision, container, rights } = done;
          const records = done.results.map(({ record }) => nodeOf(record, done).record);
          return { value, revision, changed: { container, rights, records } };
        },
      }),
    );
  }
}

export function defineFunctions(builder: Builder, parts: CallParts): void {
  const { app, values } = parts;
  for (const call of app.functions) {
    const [input, output, show] = [values.input(call.input), values.output(call.returns), showing(parts, call)];
    builder.mutationField(call.name, (t) =>
      t.field({
        ...output,
        description: `The function "${call.declaredName}".`,
        args: { input: t.arg(input) },
        async resolve(_, given, { services, caller }) {
          requireOwnApp(caller, app.appId, "call a function");
          const args = new Inputs(app.values).value(call.input, given.input as Json | undefined);
          return show(await services.logic.functions.call(caller, call.declaredName, args));
        },
      }),
    );
  }
}

/** The server has checked the result against its schema. */
function showing({ readers }: CallParts, { returns }: AppCall): (value: Json | undefined) => Json {
  const read = readers.fieldReader({ ...returns, name: "value" });
  return (value = null) => read({ value });
}
