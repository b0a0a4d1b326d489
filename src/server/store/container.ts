import type {
  ConflictStrategy,
  ContainerKind,
  FieldRule,
  Json,
  Relation,
  Role,
  SyncOverride,
} from "../../core/model.ts";
import type { StoredRecord } from "./stored-record.ts";
import type { Progress, Template } from "./template.ts";

export interface SyncSettings {
  enabled: boolean;
  badging: boolean;
  /** Whether notices go out while sync is off, for whatever cause. Absent means false. */
  noticesWhileOff?: boolean;
  conflictStrategy: ConflictStrategy;
  tombstoneTtlSeconds: number;
  historyTtlSeconds: number;
  dedupe: "CONTAINER" | "APP" | "SERVER";
  overrides: SyncOverride[];
}

export interface RowRule {
  allow: "OWNER" | "GROUPS" | "USERS" | "PUBLIC";
  field?: string | null;
  /** BELONGS_TO relations, joined by dots, that lead to the record which has `field`. */
  via?: string | null;
  groups?: string[] | null;
  actions?: ("CREATE" | "READ" | "UPDATE" | "DELETE")[] | null;
  claim?: string | null;
  autoFill?: boolean | null;
}

export interface IndexConfig {
  fields: string[];
  unique: boolean;
}

export interface CollectionConfig {
  name: string;
  conflictStrategy: ConflictStrategy | null;
  mergeRules: FieldRule[];
  schema: Json;
  indexes: IndexConfig[];
  relations: Relation[];
  rowRules: RowRule[];
  /** Whether files can be attached to its records. */
  attachments?: boolean;
  /** The configuration version from which these row rules have held. */
  readersSince?: number;
}

export interface Grant {
  kind: "PUBLIC" | "USERS" | "GROUP" | "SUBJECT" | "APP";
  id: string | null;
  role: Role;
  /** If given, the grant reaches only these collections. */
  collections?: string[];
}

/** Where a container was, and when. */
export interface LocationPoint {
  latitude: number;
  longitude: number;
  time: number;
}

/** Never changed in place: a change makes a new object, so it can key a WeakMap of what is derived from it. */
export interface ContainerConfig {
  syncSettings: SyncSettings;
  collections: CollectionConfig[];
  grants: Grant[];
  /** What the typed model endpoint serves, if anything. */
  models: Json;
  locationPoint?: LocationPoint | undefined;
}

/** A container's own configuration, which holds nothing of its template but the name. */
export interface StoredConfig extends ContainerConfig {
  /** Absent if it follows a template only by its alias. */
  template?: string | undefined;
  progress?: Progress | undefined;
}

/** The parts of a container that follow from its stored configuration and its app's deployment. */
export interface Configured {
  /** What holds for it: its own configuration, under its template's. */
  config: ContainerConfig;
  template?: Template | undefined;
  /** Absent if it is the same as `config`. */
  stored?: StoredConfig | undefined;
  /** It differs from the stored one until the container is first locked after a deploy. */
  progress?: Progress | undefined;
  /** Set until it has caught up with a deploy: the derived parts, such as indexes, that cannot be read yet. */
  catchingUp?: ReadonlySet<string> | undefined;
}

/** A container as of one revision. Never changed in place. */
export interface Container extends Configured {
  id: string;
  appId: string;
  alias: string | null;
  /** The subject of a personal alias (`~name`), else "". */
  aliasOwner: string;
  /** The identity of the caller that made it, for quotas. */
  createdBy: string;
  title: string | null;
  kind: ContainerKind;
  location: string | null;
  createdAt: number;
  lastChangedAt: number;
  revision: number;
  /** Counts record writes, as `revision` counts commits. Sync pages are ordered by it. */
  position: number;
  /** Names the unbroken run of writes that `position` belongs to, so that a restored database is noticed. */
  epoch: string;
  /** The highest position of a purged tombstone. */
  purgedThrough: number;
  /** The size of all live records' data. */
  bytes: number;
  /** Rises with each change of `config`, alias, title or location. */
  configVersion: number;
}

/** The record as the deployed version of the container's app has it. */
export function upToDate({ template, progress, catchingUp }: Configured, record: StoredRecord): StoredRecord {
  if (!template || !progress) return record;
  const mayDiffer = catchingUp !== undefined || (record.row.appVersion ?? 0) > template.declarations.version;
  return mayDiffer ? template.upgrade(record, progress.unstampedVersion) : record;
}

export function collectionConfig(config: ContainerConfig, name: string): CollectionConfig {
  return (
    config.collections.find((collection) => collection.name === name) ?? {
      name,
      conflictStrategy: null,
      mergeRules: [],
      schema: null,
      indexes: [],
      relations: [],
      rowRules: [],
    }
  );
}

export function withCollection(config: ContainerConfig, next: CollectionConfig): ContainerConfig {
  return { ...config, collections: [...config.collections.filter(({ name }) => name !== next.name), next] };
}

/** Leaves out the collections that `other` has too, in the same place. One that has only moved is kept. */
export function changedCollections(config: ContainerConfig, other: ContainerConfig | undefined): CollectionConfig[] {
  return config.collections.filter((collection, at) => collection !== other?.collections[at]);
}
