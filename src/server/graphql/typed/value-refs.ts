// The Pothos types of an app's values. Each is made when it is first needed, so the schema has none that is unused.
import { InputListRef, ListRef } from "@pothos/core";
import type { JsonObject } from "../../../core/model.ts";
import { listLevels } from "../../features/models/description.ts";
import type { AppModels } from "../../features/typed-api/describe.ts";
import type { AppField, Value } from "../../features/typed-api/value-types.ts";
import type { Builder } from "../builder.ts";

/** A type that is known only at run time. Its values are JSON, so that is what the compiler is told. */
export type ValueRef = "JSON";

export interface InputField {
  type: ValueRef;
  required?: boolean;
  description?: string | undefined;
}

export type InputFields = Record<string, InputField>;

export const asValueRef = (ref: unknown): ValueRef => ref as ValueRef;

export const listOf = (ref: ValueRef): ValueRef => asValueRef(new InputListRef(ref as never, true));

const ORDERED = ["lt", "le", "gt", "ge"];

export class ValueRefs {
  readonly #made = new Map<string, ValueRef>();

  constructor(
    private readonly builder: Builder,
    private readonly app: AppModels,
  ) {}

  output(value: Value): { type: ValueRef; nullable: boolean } {
    const wrap = (type: ValueRef, required: boolean) => asValueRef(new ListRef(type as never, !required));
    return { type: listLevels(value).reduce(wrap, this.#output(value.type)), nullable: !value.required };
  }

  input(value: Value): InputField {
    const wrap = (type: ValueRef, required: boolean) => asValueRef(new InputListRef(type as never, required));
    // JSON may be null even where it is needed.
    const required = value.needed && (value.list || value.type !== "JSON");
    return { type: listLevels(value).reduce(wrap, this.#input(value.type)), required };
  }

  inputFields(fields: Iterable<AppField>, overrides?: Partial<InputField>): InputFields {
    return Object.fromEntries(
      [...fields].map((field) => [field.name, { ...this.input(field), description: field.description, ...overrides }]),
    );
  }

  /** `fieldsOf` is given the type itself. */
  inputType(name: string, description: string | undefined, fieldsOf: (self: ValueRef) => InputFields): ValueRef {
    const ref = this.builder.inputRef<JsonObject, false>(name);
    const fields = Object.entries(fieldsOf(asValueRef(ref)));
    ref.implement({
      description,
      fields: (t) => Object.fromEntries(fields.map(([key, field]) => [key, t.field(field)])) as never,
    });
    return asValueRef(ref);
  }

  /** The parts of a filter on an object with these fields. */
  filterFields(fields: Iterable<AppField>, self: ValueRef): InputFields {
    const tests = [...fields].flatMap((field) => {
      const type = this.#filter(field);
      return type ? [[field.name, { type }]] : [];
    });
    return {
      ...Object.fromEntries(tests),
      and: { type: listOf(self) },
      or: { type: listOf(self) },
      not: { type: self },
    };
  }

  /** For a scalar or an enum. */
  leafFilter(leaf: string): ValueRef {
    const type = this.#leaf(leaf);
    const isText = leaf === "String";
    const hasOrder = !["Boolean", "JSON", "Bytes"].includes(leaf) && !this.app.values.leaves.get(leaf)?.values;
    const operators = ["eq", "ne", ...(hasOrder ? ORDERED : [])];
    const contains = isText || leaf === "JSON" ? ["contains", "notContains"] : [];
    return this.#sharedInput(leaf, "Filter", "Null for `eq` and `ne` stands for a missing value too.", () => ({
      ...Object.fromEntries([...operators, ...contains].map((operator) => [operator, { type }])),
      ...(leaf !== "Boolean" && { in: { type: listOf(type) } }),
      ...(hasOrder && { between: { type: listOf(type) } }),
      ...((isText || leaf === "ID") && { beginsWith: { type } }),
      exists: { type: asValueRef("Boolean") },
    }));
  }

  #filter({ type, list, innerItemsRequired, stored }: AppField): ValueRef | undefined {
    const parts = this.app.values.embedded.get(type);
    if (list) {
      if (parts || innerItemsRequired?.length) return undefined;
      const item = { type: this.#leaf(type) };
      const fields = { contains: item, notContains: item, exists: { type: asValueRef("Boolean") } };
      return this.#sharedInput(type, "ListFilter", undefined, () => fields);
    }
    if (!parts) return this.leafFilter(type);
    // A dot would be taken for a step of the path.
    if (stored.includes(".")) return undefined;
    const reachable = [...parts.values()].filter((part) => !part.stored.includes("."));
    return this.#sharedInput(type, "Filter", undefined, (self) => this.filterFields(reachable, self));
  }

  #leaf(name: string): ValueRef {
    const values = this.app.values.leaves.get(name)?.values;
    if (!values) return asValueRef(name);
    if (!this.#made.has(name)) {
      const described = [...values].map(([value, stored]) => {
        return [value, { description: value === stored ? undefined : `${JSON.stringify(stored)} in the definition.` }];
      });
      this.#made.set(name, asValueRef(this.builder.enumType(name, { values: Object.fromEntries(described) })));
    }
    return this.#made.get(name) as ValueRef;
  }

  #output(name: string): ValueRef {
    const parts = this.app.values.embedded.get(name);
    if (!parts) return this.#leaf(name);
    const known = this.#made.get(name);
    if (known) return known;
    const ref = this.builder.objectRef<JsonObject>(name);
    this.#made.set(name, asValueRef(ref));
    const fields = [...parts.values()].map((part) => ({ part, output: this.output(part) }));
    ref.implement({
      fields: (t) =>
        Object.fromEntries(
          fields.map(({ part: { name, description }, output }) => [
            name,
            t.field({ ...output, description, resolve: (shown) => shown[name] }),
          ]),
        ),
    });
    return asValueRef(ref);
  }

  #input(name: string): ValueRef {
    const parts = this.app.values.embedded.get(name);
    if (!parts) return this.#leaf(name);
    const suffix = this.app.values.onlyInputs.has(name) ? "" : "Input";
    return this.#sharedInput(name, suffix, undefined, () => this.inputFields(parts.values()));
  }

  /** The one input type that serves a value type in this way. */
  #sharedInput(
    of: string,
    suffix: string,
    description: string | undefined,
    fieldsOf: (self: ValueRef) => InputFields,
  ): ValueRef {
    const key = `${of} ${suffix}`;
    const known = this.#made.get(key);
    if (known) return known;
    const { values, typeNames } = this.app;
    // The names of scalars' filters are reserved.
    const isOwn = suffix !== "" && (values.embedded.has(of) || values.leaves.get(of)?.values);
    return this.inputType(isOwn ? typeNames.claim(of + suffix) : of + suffix, description, (self) => {
      this.#made.set(key, self);
      return fieldsOf(self);
    });
  }
}
