import type { Change, JsonObject } from "../../../core/model.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import type { WriteResult } from "../../engine/model.ts";
import type { AppModels } from "../../features/typed-api/describe.ts";
import { plainId } from "../../features/typed-api/ids.ts";
import { Inputs } from "../../features/typed-api/inputs.ts";
import { ENUM_WORDS, Names } from "../../features/typed-api/names.ts";
import type { Builder } from "../builder.ts";
import type { Context } from "../context.ts";
import { open, openAt } from "./opening.ts";
import { CONTAINER_OF_ID } from "./reads.ts";
import { type ModelNode, type ModelRefs, nodeOf } from "./records.ts";
import { asValueRef, listOf, type ValueRefs } from "./value-refs.ts";

type UpdateParts = Partial<Record<"set" | "base" | "increment" | "condition", JsonObject | null>>;

const NUMBERS = ["Int", "SafeInt", "Float", "BigInt"];
const VERSION = "The version that the writer saw. Without it the change applies to whatever is there.";

export function defineWrites(builder: Builder, app: AppModels, values: ValueRefs, refs: ModelRefs): void {
  const { model, home, ObjectType, FilterInput } = refs;
  const { collection, operations, typeNames, isTyped } = model;
  const fields = [...model.fields.values()];
  const numbers = fields.filter(({ type, list }) => !list && NUMBERS.includes(type));
  const description = model.mutatorsOnly ? "Only for the app's secret: users write through mutators." : undefined;

  const CreateInput = isTyped ? values.inputType(typeNames.Input, undefined, () => values.inputFields(fields)) : "JSON";
  const patchNote = "A field that is left out stays as it is. Null removes one that cannot hold null.";
  const PatchInput = isTyped
    ? values.inputType(typeNames.Patch, patchNote, () => values.inputFields(fields, { required: false }))
    : "JSON";
  const amounts = () => values.inputFields(numbers, { required: false });
  const IncrementInput = isTyped
    ? numbers.length > 0 && values.inputType(typeNames.Increment, undefined, amounts)
    : "JSON";
  const enumNames = new Names(ENUM_WORDS);
  const fieldValues = fields.map(({ name, stored }) => [enumNames.claim(name, `${name}_`), { value: stored }]);
  const FieldEnum = asValueRef(
    isTyped ? builder.enumType(typeNames.Field, { values: Object.fromEntries(fieldValues) }) : "String",
  );

  builder.mutationFields((t) => {
    const existing = () => ({
      container: t.arg.id({ description: CONTAINER_OF_ID }),
      id: t.arg.id({ required: true }),
      _version: t.arg.int({ description: VERSION }),
      condition: t.arg({ type: FilterInput, description: "Checked against the server's record as it is now." }),
    });
    return {
      [operations.create]: t.field({
        type: ObjectType,
        description,
        args: {
          container: t.arg.id({ required: true }),
          id: t.arg.id({ description: "The server makes one if it is left out." }),
          input: t.arg({ type: CreateInput, required: true }),
        },
        async resolve(_, { container, id, input }, context) {
          const opened = await open(context, home, container, "EDITOR");
          const set = new Inputs(app.values, opened.container.id).data(model, input as JsonObject);
          return write(context, opened, { op: "CREATE", collection, id: id && plainId(opened.container.id, id), set });
        },
      }),
      [operations.update]: t.field({
        type: ObjectType,
        description,
        args: {
          ...existing(),
          set: t.arg({ type: PatchInput }),
          unset: t.arg({ type: listOf(FieldEnum) }),
          ...(IncrementInput && { increment: t.arg({ type: IncrementInput, description: "Never conflicts." }) }),
          base: t.arg({
            type: PatchInput,
            description: "The values that the writer saw in the fields it sets. SUM, LIST and SET merge with them.",
          }),
        },
        async resolve(_, given, context) {
          const { opened, id } = await openAt(context, home, given, "EDITOR");
          const inputs = new Inputs(app.values, opened.container.id);
          const { set, base, increment, condition } = given as UpdateParts;
          return write(context, opened, {
            op: "UPDATE",
            collection,
            id,
            _version: given._version,
            set: set && inputs.data(model, set),
            unset: [...((given.unset ?? []) as string[]), ...(set ? inputs.nulled(model, set) : [])],
            increment: increment && inputs.data(model, increment),
            base: base && inputs.data(model, base),
            condition: inputs.filter(model, condition),
          });
        },
      }),
      [operations.delete]: t.field({
        type: ObjectType,
        description,
        args: existing(),
        async resolve(_, given, context) {
          const { opened, id } = await openAt(context, home, given, "EDITOR");
          const condition = new Inputs(app.values, opened.container.id).filter(model, given.condition as JsonObject);
          return write(context, opened, { op: "DELETE", collection, id, _version: given._version, condition });
        },
      }),
    };
  });
}

async function write({ services, caller, operation }: Context, opened: Opened, change: Change): Promise<ModelNode> {
  const { requestBytes } = operation;
  const commit = await services.sync.commits.commit(caller, opened.container.id, [change], { requestBytes });
  const { record, conflicts } = commit.results[0] as WriteResult;
  return { ...nodeOf(record, commit), conflicts };
}
