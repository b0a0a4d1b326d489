import { randomUUID } from "node:crypto";
import { TidemarkError } from "../../../../core/errors.ts";
import type { Change, JsonObject, RecordKey } from "../../../../core/model.ts";
import { checkName, getField, valuesEqual } from "../../../../core/values.ts";
import { ownerNames } from "../../../access/claims.ts";
import { verified } from "../../../access/verified-caller.ts";
import type { Draft } from "../../../engine/model.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { compileModelFilter, type ModelFilter, type RowFilter } from "../filters.ts";
import { keepOwnerPairs, storedFields } from "../inputs.ts";
import { recordId, storedName } from "../keys.ts";
import type { ModelRow } from "../rows.ts";
import { fieldOf, type Model, ownerFields } from "../schema/model.ts";
import type { ModelContext } from "./context.ts";
import { withParents } from "./links.ts";
import { mergedFields, mergesAutomatically } from "./merging.ts";
import type { Table } from "./table.ts";
import { generatesId } from "./type-definitions.ts";

export interface MutationArguments {
  input: JsonObject;
  condition?: ModelFilter | null;
}

/** One create, update or delete, as one commit of the pipeline. */
export class RowMutation {
  readonly #model: Model;
  readonly #input: JsonObject;
  readonly #key: RecordKey;
  readonly #version: number | null;
  readonly #condition: RowFilter;
  /** Read once: a plan that a hook has run again must come out the same. */
  readonly #now = new Date().toISOString();
  /** The row as it was found, if the caller may read it. */
  #found: ModelRow | undefined;

  constructor(
    private readonly context: ModelContext,
    private readonly table: Table,
    private readonly kind: "create" | "update" | "delete",
    private readonly given: MutationArguments,
  ) {
    const { settings } = context.backend;
    this.#model = table.model;
    this.#input = kind === "create" ? completed(context, table.model, given.input, this.#now) : given.input;
    this.#key = { collection: table.model.name, id: recordId(table.model, this.#input) };
    checkName(this.#key.id, `The key of a ${table.model.name}`, settings);
    this.#version = (given.input._version ?? null) as number | null;
    this.#condition = compileModelFilter(table.model, given.condition, settings);
  }

  async run(): Promise<ModelRow | undefined> {
    const { backend, caller, containerId } = this.context;
    try {
      return (await backend.commits.run(caller, containerId, (draft) => this.#plan(draft))).result;
    } catch (error) {
      if (!(error instanceof TidemarkError) || !this.#found) throw error;
      // DataStore takes the row that comes with a refusal for its own, which undoes the refused edit.
      const { record: _native, ...details } = error.details;
      throw new TidemarkError(error.code, error.message, { ...details, row: withParents(this.#model, this.#found) });
    }
  }

  async #plan(draft: Draft): Promise<ModelRow | undefined> {
    const { context, table, kind } = this;
    const [current] = await draft.get([this.#key]);
    const readable = current && draft.rights.canRead(current) ? current : undefined;
    this.#found =
      readable && !(kind === "create" && readable._deleted) ? table.row(context.containerId, readable) : undefined;
    const set = kind === "delete" ? {} : storedFields(table.schema, this.#model, this.#input, context.backend.settings);
    if (kind !== "create") this.#requireAccess(draft, current);
    if (this.given.condition) this.#checkCondition(!!current && !readable);

    // A create whose answer was lost comes again.
    if (kind === "create" && readable && this.#found && this.#repeats(readable, set)) {
      draft.rights.approve(undefined, readable);
      return this.#found;
    }
    const change: Change =
      kind === "create"
        ? { op: "CREATE", ...this.#key, set }
        : await this.#alteration(draft, current as StoredRecord, set);
    await draft.apply([change]);
    const [written] = (await draft.get([this.#key])) as [StoredRecord];
    return draft.rights.canRead(written) ? table.row(context.containerId, written) : table.rowOfWritten(written, set);
  }

  /** A row that is missing and one that is someone else's get the same answer. */
  #requireAccess({ rights }: Draft, current: StoredRecord | undefined): void {
    const { name } = this.#model;
    const denied = new TidemarkError(
      "FORBIDDEN",
      `No @auth rule lets you ${this.kind} this ${name}, or it does not exist.`,
    );
    if (!current)
      throw rights.readsAll(name) ? new TidemarkError("NOT_FOUND", `There is no ${name} with this key.`) : denied;
    try {
      rights.admit({ op: this.kind === "delete" ? "DELETE" : "UPDATE", ...this.#key }, current);
    } catch (error) {
      throw error instanceof TidemarkError && error.code === "NOT_FOUND" ? denied : error;
    }
  }

  #checkCondition(hidden: boolean): void {
    const { name } = this.#model;
    if (hidden) throw new TidemarkError("FORBIDDEN", `A condition needs the right to read this ${name}.`);
    if (this.#condition.matches(this.#found ?? {})) return;
    throw new TidemarkError("CONDITION_FAILED", `The conditional request failed for this ${name}.`);
  }

  /** Whether the record is what this create would make, but for the time and the owners that the server fills in. */
  #repeats({ data }: StoredRecord, written: JsonObject): boolean {
    const model = this.#model;
    const set = { ...written };
    keepOwnerPairs(model, set, data);
    const filledIn = [model.createdAt, model.updatedAt, ...ownerFields(model)];
    return [...model.fields.keys()].every((name) => {
      if (model.key.includes(name) || (filledIn.includes(name) && (getField(this.given.input, name) ?? null) === null))
        return true;
      const stored = storedName(model, name) ?? name;
      return valuesEqual(getField(set, stored) ?? null, getField(data, stored) ?? null);
    });
  }

  async #alteration(draft: Draft, current: StoredRecord, given: JsonObject): Promise<Change> {
    const automatic = mergesAutomatically(draft.container, this.#key.collection);
    const _version = automatic ? null : this.#version;
    if (this.kind === "delete") return { op: "DELETE", ...this.#key, _version };

    let set = { ...given };
    keepOwnerPairs(this.#model, set, current.data);
    if (automatic && !current._deleted && this.#version !== null && this.#version < current._version) {
      set = await mergedFields(draft, current, this.#version, set);
    }
    const { updatedAt } = this.#model;
    const alters = Object.entries(set).some(([name, value]) => !valuesEqual(value, getField(current.data, name)));
    if (updatedAt && alters && !Object.hasOwn(given, updatedAt)) set[updatedAt] = this.#now;
    return { op: "UPDATE", ...this.#key, _version, set };
  }
}

/** A create's input with what the server fills in. The pipeline fills in single owners, for every API. */
function completed({ caller }: ModelContext, model: Model, given: JsonObject, now: string): JsonObject {
  const input = { ...given };
  for (const field of model.fields.values()) {
    const { name } = field;
    if ((getField(input, name) ?? null) !== null) continue;
    if (generatesId(model, field)) input.id = randomUUID();
    else if (field.default !== undefined) input[name] = field.default;
    else if (name === model.createdAt || name === model.updatedAt) input[name] = now;
    else if (ownerFields(model).includes(name)) delete input[name];
  }
  for (const { allow, field, claim, actions } of model.rules ?? []) {
    if (allow !== "OWNER" || !field || !fieldOf(model, field).list || Object.hasOwn(input, field)) continue;
    const [owner] =
      actions?.includes("CREATE") && caller.subject !== null ? ownerNames(verified(caller), claim ?? null) : [];
    if (owner !== undefined) input[field] = [owner];
  }
  return input;
}
