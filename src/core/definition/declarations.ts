// What a deploy sends and the server stores: a definition as JSON, with every default filled in and no code.
// It has the definition's own shape, so a place in one is the same place in the other. Values are in wire form.
import type {
  ConflictStrategy,
  ContainerKind,
  Filter,
  Json,
  JsonObject,
  MergeRule,
  Relation,
  SyncOverride,
} from "../model.ts";

/** Read these with `named`: a caller may ask for "constructor". */
export type ByName<Value> = Readonly<Record<string, Value>>;

export interface Declarations {
  name: string;
  version: number;
  minVersion: number;
  templates: ByName<TemplateDeclaration>;
  functions: ByName<FunctionDeclaration>;
  /** An address may be a secret. Never show these to a user. */
  webhooks: ByName<WebhookDeclaration>;
  /** By the version that the steps lead to. */
  migrations: Readonly<Record<number, readonly StepDeclaration[]>>;
}

export interface TemplateDeclaration {
  aliases: readonly string[];
  kind: ContainerKind;
  /** A setting that is left out is each container's own. */
  syncSettings: TemplateSyncSettings;
  /** What a new container starts with, beside its creator's ownership. */
  grants: readonly FirstGrant[];
  creators: Audience;
  collections: ByName<CollectionDeclaration>;
  mutators: ByName<Signature>;
}

/** Who may do something. The app's secret always may, and "APP" means nobody else. */
export type Audience = "APP" | "USERS" | "PUBLIC" | { groups: readonly string[] };

export interface TemplateSyncSettings {
  enabled?: boolean;
  badging?: boolean;
  noticesWhileOff?: boolean;
  conflictStrategy?: ConflictStrategy;
  tombstoneTtlSeconds?: number;
  historyTtlSeconds?: number;
  dedupe?: "CONTAINER" | "APP" | "SERVER";
  overrides?: readonly SyncOverride[];
}

export interface FirstGrant {
  to: "USERS" | "PUBLIC" | { group: string } | { subject: string } | { app: string };
  role: "VIEWER" | "EDITOR" | "OWNER";
  collections?: readonly string[];
}

/** The parts of a collection that a definition and its declarations write alike. */
export interface CollectionRules {
  conflictStrategy?: ConflictStrategy;
  mergeRules?: ByName<MergeRule>;
  indexes?: readonly { fields: readonly string[]; unique?: boolean }[];
  relations?: ByName<RelationRule>;
  rowRules?: readonly RowRule[];
  /** The fields that `search` looks in. */
  search?: readonly string[];
  /** A device may join its unsent edits of one record into one change. */
  coalesce?: boolean;
  /** Only mutators and the app's secret may write. */
  mutatorsOnly?: boolean;
  /** Files may be attached to a record. Whoever can read the record can read them. */
  attachments?: boolean;
}

export interface CollectionDeclaration extends Required<Omit<CollectionRules, "conflictStrategy">> {
  conflictStrategy?: ConflictStrategy;
  /** JSON Schema of a record's stored data. A field with a default is not required. */
  schema: JsonObject | null;
  /** Parents come before their parts. */
  defaults: readonly FieldDefault[];
}

export interface FieldDefault {
  /** Field names from the record down. Null stands for each item of a list. */
  path: readonly (string | null)[];
  value: Json;
}

export interface RelationRule {
  kind: Relation["kind"];
  collection: string;
  field: string;
  through?: string;
  otherField?: string;
  onDelete?: Relation["onDelete"];
  /** The right to delete the parent is enough for what `onDelete` does to the records that refer to it. */
  allowedByParent?: boolean;
}

export const ACTIONS = ["CREATE", "READ", "UPDATE", "DELETE"] as const;

export interface RowRule {
  allow: "OWNER" | "GROUPS" | "USERS" | "PUBLIC";
  /** A BELONGS_TO relation. `field` is then read from the record that it leads to, and is never filled in. */
  via?: string;
  field?: string;
  groups?: readonly string[];
  claim?: string;
  actions?: readonly (typeof ACTIONS)[number][];
  autoFill?: boolean;
}

/** JSON Schemas. Null allows any value. */
export interface Signature {
  /** Of what a caller sends, before the schema's own defaults and transforms. */
  args: JsonObject | null;
  returns: JsonObject | null;
}

export interface FunctionDeclaration extends Signature {
  callers: Audience;
  /** Five cron fields, in UTC. */
  schedule?: string;
}

/** A list that is left out narrows nothing. */
export interface WebhookDeclaration {
  url: string;
  templates?: readonly string[];
  collections?: readonly string[];
  filter?: Filter;
}

export interface StepTarget {
  /** Left out: every template. */
  template?: string;
  collection: string;
}

/** The steps that are whole without code. */
export type PlainStep<Value> =
  | (StepTarget & { rename: string; to: string })
  | (StepTarget & { add: string; default: Value })
  /** `default` is what an older device reads in place of the field. */
  | (StepTarget & { remove: string; default?: Value });

export type StepDeclaration =
  | PlainStep<Json>
  | (StepTarget & { convert: readonly string[]; to: readonly string[]; reversible: boolean })
  | { template?: string; mutator: string };
