import { named } from "../../core/definition/lookup.ts";
import type { FieldRule, Json, Relation } from "../../core/model.ts";
import {
  type CollectionView,
  describeCollection,
  describeCollections,
  withCollectionInput,
} from "../engine/containers/collections.ts";
import type { IndexConfig, RowRule } from "../store/container.ts";
import type { Builder } from "./builder.ts";
import type { ContainerRefs } from "./containers.ts";
import type { EnumRefs } from "./enums.ts";

export function defineCollections(
  builder: Builder,
  { ContainerType, ConflictStrategyEnum, MergeRuleEnum }: ContainerRefs & EnumRefs,
): void {
  const RelationKindEnum = builder.enumType("RelationKind", {
    values: ["BELONGS_TO", "HAS_ONE", "HAS_MANY", "MANY_TO_MANY"] as const,
  });
  const OnDeleteEnum = builder.enumType("OnDelete", { values: ["KEEP", "RESTRICT", "CASCADE", "UNSET"] as const });
  const RowAudienceEnum = builder.enumType("RowAudience", { values: ["OWNER", "GROUPS", "USERS", "PUBLIC"] as const });
  const ActionEnum = builder.enumType("Action", { values: ["CREATE", "READ", "UPDATE", "DELETE"] as const });

  const FieldRuleType = builder.objectRef<FieldRule>("FieldRule").implement({
    fields: (t) => ({ field: t.exposeString("field"), rule: t.expose("rule", { type: MergeRuleEnum }) }),
  });

  const IndexType = builder.objectRef<IndexConfig>("Index").implement({
    fields: (t) => ({ fields: t.exposeStringList("fields"), unique: t.exposeBoolean("unique") }),
  });

  const RelationType = builder.objectRef<Relation>("Relation").implement({
    fields: (t) => ({
      name: t.exposeString("name"),
      kind: t.expose("kind", { type: RelationKindEnum }),
      collection: t.exposeString("collection"),
      field: t.exposeString("field"),
      through: t.exposeString("through", { nullable: true }),
      otherField: t.exposeString("otherField", { nullable: true }),
      onDelete: t.expose("onDelete", { type: OnDeleteEnum }),
      allowedByParent: t.boolean({ resolve: ({ allowedByParent }) => allowedByParent ?? false }),
    }),
  });

  const RowRuleType = builder.objectRef<RowRule>("RowRule").implement({
    fields: (t) => ({
      allow: t.expose("allow", { type: RowAudienceEnum }),
      field: t.exposeString("field", { nullable: true }),
      via: t.exposeString("via", { nullable: true }),
      groups: t.exposeStringList("groups", { nullable: true }),
      actions: t.expose("actions", { type: [ActionEnum], nullable: true }),
      claim: t.exposeString("claim", { nullable: true }),
      autoFill: t.exposeBoolean("autoFill", { nullable: true }),
    }),
  });

  const CollectionType = builder.objectRef<CollectionView>("Collection").implement({
    fields: (t) => ({
      name: t.exposeString("name"),
      count: t.field({
        type: "Count",
        description: "The live records that the caller can read.",
        resolve: ({ count, opened, name }, _, { services, operation }) =>
          count ?? services.query.queries.count(opened, { collection: name }, operation.work),
      }),
      conflictStrategy: t.expose("conflictStrategy", {
        type: ConflictStrategyEnum,
        nullable: true,
        description: "Null follows the container's.",
      }),
      mergeRules: t.expose("mergeRules", { type: [FieldRuleType] }),
      schema: t.expose("schema", { type: "JSON", nullable: true }),
      defaults: t.field({
        type: "JSON",
        description:
          "A template's defaults, as a list of `{ path, value }`. In a path, null stands for each item of a list.",
        resolve: ({ opened, name }) =>
          (named(opened.container.template?.declaration.collections, name)?.defaults ?? []) as unknown as Json,
      }),
      indexes: t.expose("indexes", { type: [IndexType] }),
      relations: t.expose("relations", { type: [RelationType] }),
      rowRules: t.expose("rowRules", { type: [RowRuleType] }),
      attachments: t.boolean({ resolve: ({ attachments }) => attachments ?? false }),
      autoFilled: t.field({
        type: "JSON",
        description: "The owner fields that a record created by the caller gets, unless it has them.",
        resolve: ({ opened, name }) => opened.rights.autoFilled(name),
      }),
    }),
  });

  const FieldRuleInput = builder.inputType("FieldRuleInput", {
    fields: (t) => ({ field: t.string({ required: true }), rule: t.field({ type: MergeRuleEnum, required: true }) }),
  });

  const IndexInput = builder.inputType("IndexInput", {
    fields: (t) => ({ fields: t.stringList({ required: true }), unique: t.boolean({ defaultValue: false }) }),
  });

  const RelationInput = builder.inputType("RelationInput", {
    description:
      "`field` holds the id: on this record for BELONGS_TO, on the other for HAS_*, on the `through` record for MANY_TO_MANY.",
    fields: (t) => ({
      name: t.string({ required: true }),
      kind: t.field({ type: RelationKindEnum, required: true }),
      collection: t.string({ required: true }),
      field: t.string({ required: true }),
      through: t.string(),
      otherField: t.string(),
      onDelete: t.field({ type: OnDeleteEnum, defaultValue: "KEEP" }),
      allowedByParent: t.boolean({ description: "The right to delete the parent is enough for the CASCADE or UNSET." }),
    }),
  });

  const RowRuleInput = builder.inputType("RowRuleInput", {
    description:
      "`field` holds the owning subjects (default `owner`, filled in at creation) or the group names. No `actions` means all.",
    fields: (t) => ({
      allow: t.field({ type: RowAudienceEnum, required: true }),
      field: t.string(),
      via: t.string({
        description: "BELONGS_TO relations, joined by dots, that lead to the record which has `field`.",
      }),
      groups: t.stringList(),
      actions: t.field({ type: [ActionEnum] }),
      claim: t.string({ description: "The token's claim to compare with, in place of its subject or groups." }),
      autoFill: t.boolean({ description: "False leaves the owner field as the writer gave it at creation." }),
    }),
  });

  const CollectionInput = builder.inputType("CollectionInput", {
    fields: (t) => ({
      conflictStrategy: t.field({ type: ConflictStrategyEnum, description: "null goes back to the container's." }),
      mergeRules: t.field({ type: [FieldRuleInput] }),
      schema: t.field({
        type: "JSON",
        description: "A JSON Schema that each record's data must satisfy. null removes it.",
      }),
      indexes: t.field({ type: [IndexInput] }),
      relations: t.field({ type: [RelationInput] }),
      attachments: t.boolean({ description: "Lets files be attached to its records." }),
      rowRules: t.field({
        type: [RowRuleInput],
        description: "With any row rule, a caller below OWNER needs one that allows the action.",
      }),
    }),
  });

  builder.objectField(ContainerType, "collections", (t) =>
    t.field({
      type: [CollectionType],
      description: "Those that hold records or have been configured.",
      resolve: (opened, _, { services }) => describeCollections(services.store, opened),
    }),
  );

  builder.mutationField("configureCollection", (t) =>
    t.field({
      type: CollectionType,
      description: "Changes only the parts that are given; a list that is given replaces the old list.",
      args: {
        container: t.arg.id({ required: true }),
        collection: t.arg.string({ required: true }),
        input: t.arg({ type: CollectionInput, required: true }),
      },
      async resolve(_, { container, collection, input }, { services, caller }) {
        const opened = await services.query.reconfigure(caller, container, ({ config }) =>
          withCollectionInput(config, collection, input, services.settings),
        );
        return describeCollection(services.store, opened, collection);
      },
    }),
  );
}
