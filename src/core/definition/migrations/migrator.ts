import { quote } from "../../errors.ts";
import type { Provenance } from "../../merge/provenance.ts";
import type { Change, Filter, Json, JsonObject } from "../../model.ts";
import { decodeValue, encodeValue } from "../../values/native.ts";
import type { StepDeclaration } from "../declarations.ts";
import type { MigrationStep } from "../types/definition.ts";
import type { LooseFields } from "../types/logic.ts";
import { editChange } from "./changes.ts";
import {
  type CollectionStep,
  cannotMigrate,
  editData,
  editName,
  editsDown,
  editsUp,
  type FieldEdit,
  runStep,
} from "./edits.ts";
import { editStamps } from "./stamps.ts";

type Step = MigrationStep | StepDeclaration;

/** A definition, or its declarations. With declarations, a step that needs code throws. */
export interface MigratedApp {
  version: number;
  migrations?: Readonly<Record<number, readonly Step[]>>;
}

/** Versions of the app. `to` may be the lower. */
export interface Versions {
  from: number;
  to: number;
}

/** A live record's data, and the app version whose shape it has. */
export interface VersionedData {
  data: JsonObject;
  version: number;
}

/**
 * Carries one template's data between versions. Values are in wire form, and no input is changed. What cannot be
 * carried throws REFUSED, with the reason CANNOT_MIGRATE.
 */
export class Migrator {
  private readonly steps: { version: number; step: Step }[];
  private readonly byCollection = new Map<string, { version: number; step: CollectionStep }[]>();
  /** The lowest version that data can be carried from. */
  readonly oldest: number;

  constructor(
    private readonly app: MigratedApp,
    template: string,
  ) {
    // Whole-number keys come in ascending order.
    const migrations = Object.entries(app.migrations ?? {});
    this.oldest = migrations[0] ? Number(migrations[0][0]) - 1 : app.version;
    this.steps = migrations.flatMap(([version, steps]) =>
      steps
        .filter((step) => (step.template ?? template) === template)
        .map((step) => ({ version: Number(version), step })),
    );
    for (const { version, step } of this.steps) {
      if (!("collection" in step)) continue;
      const entries = this.byCollection.get(step.collection) ?? [];
      entries.push({ version, step });
      this.byCollection.set(step.collection, entries);
    }
  }

  /** Those that a step names. */
  get collections(): string[] {
    return [...this.byCollection.keys()];
  }

  /** The last version, up to `through`, that has a step for the collection; or 0. */
  lastChange(collection: string, through: number): number {
    return this.byCollection.get(collection)?.findLast(({ version }) => version <= through)?.version ?? 0;
  }

  /** The lowest version that has a way down from the app's own. */
  oldestReader(): number {
    const oneWay = this.steps.findLast(
      ({ step }) => "convert" in step && !("reversible" in step ? step.reversible : step.down),
    );
    return oneWay?.version ?? this.oldest;
  }

  /** Who changed each field, under the fields' names in the other version. */
  provenance(collection: string, provenance: Provenance, versions: Versions): Provenance {
    const [format, writers, runStart, stamps, forgotten] = provenance;
    if (!stamps) return provenance;
    const carried = this.route(collection, versions).edits.reduce(editStamps, stamps);
    return forgotten ? [format, writers, runStart, carried, forgotten] : [format, writers, runStart, carried];
  }

  /** False if the collection's records are the same in both versions. */
  affects(collection: string, versions: Versions): boolean {
    return this.route(collection, versions).edits.some(({ kind }) => kind !== "keep");
  }

  /** Whether there is a migration for each version between the two, and the code of each that needs some. */
  canCarry(collection: string, versions: Versions): boolean {
    if (!this.knows(versions.from) || !this.knows(versions.to)) return false;
    return this.route(collection, versions).edits.every((edit) => edit.kind !== "convert" || edit.code);
  }

  /** On the way down, added fields stay. The same object if no step concerns the collection. */
  data(collection: string, data: JsonObject, versions: Versions): JsonObject {
    return this.route(collection, versions).edits.reduce(editData, data);
  }

  /**
   * `record` is the live record that the change will apply to, at any version, or null if there is none. It is
   * needed to give defaults to an UPSERT that creates, and to convert an increment or a part of a step's fields.
   */
  change(change: Change, versions: Versions, record?: VersionedData | null): Change {
    const { steps, start, end } = this.route(change.collection, versions);
    let carried = change;
    for (let at = start; at !== end; at += Math.sign(end - start)) {
      const edits = editsBetween(steps, at, at + Math.sign(end - start));
      for (const [index, edit] of edits.entries()) {
        carried = editChange(carried, edit, () => {
          if (!record) return record;
          const toStep = editsBetween(steps, this.position(change.collection, record.version), at);
          return [...toStep, ...edits.slice(0, index)].reduce(editData, record.data);
        });
      }
    }
    if (!change.condition || start === end) return carried;
    const condition = this.filter(change.collection, change.condition, versions);
    if (!condition) throw cannotMigrate(`the change's condition reads a field that version ${versions.to} lacks`);
    return { ...carried, condition };
  }

  /** A field's name or dotted path. Undefined if it was removed or converted, or had yet to be added. */
  field(collection: string, field: string, versions: Versions): string | undefined {
    return renamed(field, this.route(collection, versions).edits);
  }

  /** For a checked filter. Undefined if one of its fields is. */
  filter(collection: string, filter: Filter, versions: Versions): Filter | undefined {
    const { edits } = this.route(collection, versions);
    let isWhole = true;
    const carry = (node: Filter): Filter => {
      const field = node.field == null ? undefined : renamed(node.field, edits);
      if (node.field != null && field === undefined) isWhole = false;
      return {
        ...node,
        ...(field !== undefined && { field }),
        ...(node.and && { and: node.and.map(carry) }),
        ...(node.or && { or: node.or.map(carry) }),
        ...(node.not && { not: carry(node.not) }),
      };
    };
    const carried = carry(filter);
    return isWhole ? carried : undefined;
  }

  /** The arguments of a mutator's call. They only go up. */
  args(mutator: string, args: Json, { from, to }: Versions): Json {
    for (const version of [from, to]) this.checkKnown(version);
    let carried = args;
    for (const { version, step } of this.steps) {
      const isBetween = version > Math.min(from, to) && version <= Math.max(from, to);
      if (!isBetween || !("mutator" in step) || step.mutator !== mutator) continue;
      const name = `the step for the arguments of ${quote(mutator)}`;
      if (to < from || !("up" in step)) throw cannotMigrate(`${name} needs code that is not here`);
      carried = runStep(name, () => encodeValue(step.up(decodeValue(carried) as LooseFields)));
    }
    return carried;
  }

  private knows(version: number): boolean {
    return Number.isInteger(version) && version >= this.oldest && version <= this.app.version;
  }

  private checkKnown(version: number): void {
    if (this.knows(version)) return;
    throw cannotMigrate(`version ${version} is not among the known ones, ${this.oldest} to ${this.app.version}`);
  }

  /** How many of the collection's steps lie behind a version. */
  private position(collection: string, version: number): number {
    this.checkKnown(version);
    return (this.byCollection.get(collection) ?? []).filter((entry) => entry.version <= version).length;
  }

  private route(collection: string, { from, to }: Versions) {
    const steps = (this.byCollection.get(collection) ?? []).map(({ step }) => step);
    const start = this.position(collection, from);
    const end = this.position(collection, to);
    return { steps, start, end, edits: editsBetween(steps, start, end) };
  }
}

function editsBetween(steps: readonly CollectionStep[], start: number, end: number): FieldEdit[] {
  return start <= end ? steps.slice(start, end).flatMap(editsUp) : steps.slice(end, start).reverse().flatMap(editsDown);
}

function renamed(field: string, edits: readonly FieldEdit[]): string | undefined {
  let name: string | undefined = field;
  for (const edit of edits) if (name !== undefined) name = editName(name, edit);
  return name;
}
