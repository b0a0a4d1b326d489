// Each model's object type, with its page, its filter and its sort.
import type { Conflict, Filter, JsonObject, Sort, SyncRecord } from "../../../core/model.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import type { MisfitLog } from "../../features/models/misfit-log.ts";
import type { Column } from "../../features/models/selection.ts";
import { ValueReaders } from "../../features/models/values.ts";
import { SentQuery } from "../../features/query/older-readers.ts";
import type { RecordPage } from "../../features/query/reading/page.ts";
import { columnsOf } from "../../features/typed-api/columns.ts";
import type { AppModel, AppModels, AppTemplate } from "../../features/typed-api/describe.ts";
import { Inputs, META_TYPES } from "../../features/typed-api/inputs.ts";
import { ENUM_WORDS, graphQLName, Names } from "../../features/typed-api/names.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import type { Builder } from "../builder.ts";
import type { ReadsData } from "../operation.ts";
import type { RecordNode } from "../record-node.ts";
import { RelatedLoader } from "../related-loader.ts";
import type { Home } from "./opening.ts";
import { asValueRef, listOf, type ValueRef, type ValueRefs } from "./value-refs.ts";

export interface ModelNode extends RecordNode {
  conflicts?: readonly Conflict[];
}

export interface PageNode extends RecordPage {
  opened: Opened;
}

export type ModelRefs = ReturnType<RecordTypes["declare"]>;

/** A template's models, by collection. */
export type TemplateRefs = ReadonlyMap<string, ModelRefs>;

const META_COLUMNS: Record<string, { type: string | [string]; description?: string; nullable?: boolean }> = {
  _recordId: { type: "String", description: "The id within its collection, as the client and mutators see it." },
  _container: { type: "ID", description: "The container's id." },
  _version: { type: "Int", description: "1 at creation; rises by one with each change." },
  _deleted: { type: "Boolean", description: "True only in the result of a write. The fields are then empty." },
  _createdAt: { type: "Timestamp" },
  _createdBy: { type: "String", nullable: true, description: "The user who created it, if one of this app did." },
  _lastChangedAt: { type: "Timestamp" },
  _data: { type: "JSON", description: "Every field as it is stored, those that the schema does not list too." },
  _misfits: { type: ["String"], description: "The fields whose stored values do not fit, and show as null or empty." },
};

const READS_DATA = { dataOf: ({ record }) => record.data } satisfies ReadsData<ModelNode>;

/** The record as the endpoint's version of the app has it, which a deploy may have left behind. */
export function nodeOf(record: StoredRecord, opened: Opened): ModelNode {
  const { view } = opened.rights;
  return { record: view?.translates ? view.show(record) : record, opened };
}

export class RecordTypes {
  readonly readers: ValueReaders;
  readonly #related = new RelatedLoader();
  /** A relation's filter is the same object for each record of a page. */
  readonly #filters = new WeakMap<Opened, WeakMap<object, Filter | undefined>>();
  readonly #DirectionEnum: ValueRef;
  readonly #ConflictType;

  constructor(
    private readonly builder: Builder,
    private readonly app: AppModels,
    private readonly values: ValueRefs,
    private readonly log: MisfitLog | undefined,
  ) {
    this.readers = new ValueReaders(app.values);
    this.#DirectionEnum = asValueRef(builder.enumType("SortDirection", { values: ["ASC", "DESC"] as const }));
    this.#ConflictType = builder.objectRef<Conflict>("WriteConflict").implement({
      description: "A field that both sides changed. Its name and values are as they are stored.",
      fields: (t) => ({
        field: t.exposeString("field"),
        rule: t.exposeString("rule"),
        kept: t.expose("kept", { type: "JSON", nullable: true }),
        lost: t.expose("lost", { type: "JSON", nullable: true }),
      }),
    });
  }

  define(template: AppTemplate): TemplateRefs {
    const all = new Map([...template.models].map(([collection, model]) => [collection, this.declare(model)]));
    for (const refs of all.values()) {
      this.#defineObject(refs);
      this.#defineRelations(refs, all);
    }
    return all;
  }

  declare(model: AppModel) {
    const { builder, values } = this;
    const ObjectType = builder.objectRef<ModelNode>(model.name);
    const PageType = builder.objectRef<PageNode>(model.typeNames.Page).implement({
      fields: (t) => ({
        items: t.field({ type: [ObjectType], resolve: ({ items, opened }) => items.map((one) => nodeOf(one, opened)) }),
        cursor: t.exposeString("cursor", { nullable: true, description: "Pass it as `after` for the next page." }),
        hasMore: t.exposeBoolean("hasMore"),
        count: t.field({
          type: "Count",
          description: "All matches, whatever the paging.",
          resolve: (page) => page.count(),
        }),
      }),
    });
    const ofMeta = Object.entries(META_TYPES).map(([name, type]) => [name, { type: values.leafFilter(type) }]);
    const FilterInput = values.inputType(model.typeNames.Filter, "Every part that is given must hold.", (self) => ({
      ...Object.fromEntries(ofMeta),
      ...values.filterFields(model.fields.values(), self),
    }));
    const SortFieldEnum = builder.enumType(model.typeNames.SortField, { values: this.#sortFields(model) });
    const SortInput = values.inputType(model.typeNames.Sort, "Ties go by ascending id.", () => ({
      field: { type: asValueRef(SortFieldEnum), required: true },
      direction: { type: this.#DirectionEnum, description: "ASC by default." },
    }));
    const home: Home = { appId: this.app.appId, template: model.template };
    const columns = columnsOf(model, this.readers, this.log);
    return { model, home, columns, ObjectType, PageType, FilterInput, SortInput };
  }

  filter(model: AppModel, opened: Opened, given: unknown): Filter | undefined {
    if (!given) return undefined;
    const known = this.#filters.get(opened) ?? new WeakMap<object, Filter | undefined>();
    if (!known.has(given)) {
      const filter = new Inputs(this.app.values, opened.container.id).filter(model, given as JsonObject);
      this.#filters.set(opened, known.set(given, filter));
    }
    return known.get(given);
  }

  /** Each names a path: a field of the record, or of one of its objects. */
  #sortFields({ fields }: AppModel): Record<string, { value: string }> {
    const single = (all: typeof fields | undefined) => [...(all?.values() ?? [])].filter(({ list }) => !list);
    const { embedded } = this.app.values;
    const own = single(fields).filter(({ type }) => !embedded.has(type));
    const inner = single(fields).flatMap((outer) =>
      single(embedded.get(outer.type))
        .filter(({ type, stored }) => !embedded.has(type) && !`${outer.stored}${stored}`.includes("."))
        .map(({ name, stored }) => ({
          name: graphQLName(`${outer.name}_${name}`),
          stored: `${outer.stored}.${stored}`,
        })),
    );
    const meta = Object.keys(META_TYPES).map((name) => ({ name, stored: name }));
    const names = new Names(ENUM_WORDS);
    return Object.fromEntries(
      [...meta, ...own, ...inner].map(({ name, stored }) => [names.claim(name, `${name}_`), { value: stored }]),
    );
  }

  #defineObject({ model, columns, ObjectType }: ModelRefs): void {
    const described = [
      { name: "id", type: "ID", description: "Unique on the whole server, so that a cache keeps containers apart." },
      ...[...model.fields.values()].map((field) => ({ ...this.values.output(field), ...nameOf(field) })),
      ...Object.entries(META_COLUMNS).map(([name, column]) => ({ name, ...column })),
    ];
    ObjectType.implement({
      description: `A record of "${model.collection}", in the template "${model.template}".`,
      fields: (t) => ({
        ...Object.fromEntries(
          described.map(({ name, type, ...options }) => {
            const read = columns.get(name) as Column<SyncRecord>;
            const resolve = ({ record, opened }: ModelNode) => read(record, opened.container.id);
            const extensions = model.fields.has(name) || name === "_misfits" ? READS_DATA : {};
            return [name, t.field({ ...options, type: asValueRef(type), resolve, extensions })];
          }),
        ),
        _conflicts: t.field({
          type: [this.#ConflictType],
          description: "In the result of a write: the fields that another writer had changed since `_version`.",
          resolve: ({ conflicts = [] }) => conflicts,
        }),
      }),
    });
  }

  #defineRelations({ model, ObjectType }: ModelRefs, all: TemplateRefs): void {
    for (const { name, declaredName, rule } of model.relations) {
      const target = all.get(rule.collection) as ModelRefs;
      this.builder.objectField(ObjectType, name, (t) => {
        if (rule.kind === "BELONGS_TO" || rule.kind === "HAS_ONE") {
          return t.field({
            type: target.ObjectType,
            nullable: true,
            description: "Null if there is none that the caller may read.",
            resolve: async (node, _, { services, operation }) => {
              const given = { name: declaredName, first: 1 };
              const [record] = (await this.#related.load(services.query.queries, node, given, operation.work)).items;
              return record && nodeOf(record, node.opened);
            },
          });
        }
        return t.field({
          type: target.PageType,
          args: listArguments(t.arg, target),
          resolve: async (node, args, { services, operation }) => {
            const { opened } = node;
            const sent = new SentQuery(opened, rule.collection, services.settings);
            const filter = sent.filter(this.filter(target.model, opened, args.filter));
            const given = { ...args, name: declaredName, filter, sort: sent.sort(args.sort as Sort[] | undefined) };
            return { ...(await this.#related.load(services.query.queries, node, given, operation.work)), opened };
          },
        });
      });
    }
  }
}

type ArgBuilder = Parameters<Parameters<Builder["queryFields"]>[0]>[0]["arg"];

export function listArguments(arg: ArgBuilder, { FilterInput, SortInput }: ModelRefs) {
  return {
    filter: arg({ type: FilterInput }),
    sort: arg({ type: listOf(SortInput) }),
    first: arg.int({ defaultValue: 100 }),
    after: arg.string(),
  };
}

function nameOf({ name, description }: { name: string; description?: string | undefined }) {
  return { name, description };
}
