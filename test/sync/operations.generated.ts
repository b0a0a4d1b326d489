/** Internal type. DO NOT USE DIRECTLY. */
type Exact<T extends { [key: string]: unknown }> = { [K in keyof T]: T[K] };
/** Internal type. DO NOT USE DIRECTLY. */
export type Incremental<T> = T | { [P in keyof T]?: P extends ' $fragmentName' | '__typename' ? T[P] : never };
import type { DocumentTypeDecoration } from '@graphql-typed-document-node/core';
export type Action =
  | 'CREATE'
  | 'DELETE'
  | 'READ'
  | 'UPDATE';

export type Badge =
  | 'SYNC_COMPLETE'
  | 'SYNC_FAILED'
  | 'SYNC_IN_PROGRESS';

export type Change = {
  /** The version that the writer saw; 0 if it saw no record. Without it the change applies to whatever is there. */
  _version?: number | null | undefined;
  /** The values that the writer saw in the fields it sets. SUM, LIST and SET merge with them. */
  base?: unknown;
  collection: string;
  /** Checked against the server's record as it is now. */
  condition?: Filter | null | undefined;
  /** The server makes one for a CREATE without it. */
  id?: string | null | undefined;
  /** Field to amount. Never conflicts. */
  increment?: unknown;
  /** Field to the difference of its list: { splices: [{ at, remove, insert, after, before }], copies }. */
  lists?: unknown;
  op: Op;
  /** Top-level fields to write. null is a value; other fields stay. */
  set?: unknown;
  unset?: Array<string> | null | undefined;
};

export type CollectionInput = {
  /** Lets files be attached to its records. */
  attachments?: boolean | null | undefined;
  /** null goes back to the container's. */
  conflictStrategy?: ConflictStrategy | null | undefined;
  indexes?: Array<IndexInput> | null | undefined;
  mergeRules?: Array<FieldRuleInput> | null | undefined;
  relations?: Array<RelationInput> | null | undefined;
  /** With any row rule, a caller below OWNER needs one that allows the action. */
  rowRules?: Array<RowRuleInput> | null | undefined;
  /** A JSON Schema that each record's data must satisfy. null removes it. */
  schema?: unknown;
};

export type ConflictStrategy =
  | 'AUTO_MERGE'
  | 'CLIENT_WINS'
  | 'CUSTOM'
  | 'REJECT';

export type DedupeScope =
  | 'APP'
  | 'CONTAINER'
  | 'SERVER';

/** `sequence` starts at 1 for each device and container, and rises by one. */
export type DeviceCommit = {
  /** The version of the app that made it. Default: the request's `x-app-version`. */
  appVersion?: number | null | undefined;
  /** A mutator to run. `changes` must then be empty. */
  call?: MutatorCall | null | undefined;
  changes: Array<Change>;
  /** Random for each commit, so that it is never taken for the replay of an equal one with its number. */
  nonce?: string | null | undefined;
  sequence: number;
};

/** A failed operation has one of these in `errors[].extensions.code`. */
export type ErrorCode =
  | 'ALREADY_EXISTS'
  | 'BAD_INPUT'
  | 'CONDITION_FAILED'
  | 'CONFLICT'
  | 'CURSOR_EXPIRED'
  | 'FORBIDDEN'
  | 'INTERNAL'
  | 'LIMIT_EXCEEDED'
  | 'NOT_FOUND'
  | 'RATE_LIMITED'
  | 'REFUSED'
  | 'SEQUENCE_GAP'
  | 'SYNC_DISABLED'
  | 'UNAUTHENTICATED'
  | 'UNAVAILABLE';

export type FieldRuleInput = {
  field: string;
  rule: MergeRule;
};

/** Every part that is given must hold. `field` is a name or a dotted path; id, _version, _createdAt, _createdBy and _lastChangedAt work too. */
export type Filter = {
  and?: Array<Filter> | null | undefined;
  beginsWith?: string | null | undefined;
  between?: Array<unknown> | null | undefined;
  contains?: unknown;
  eq?: unknown;
  exists?: boolean | null | undefined;
  field?: string | null | undefined;
  ge?: unknown;
  gt?: unknown;
  in?: Array<unknown> | null | undefined;
  le?: unknown;
  lt?: unknown;
  ne?: unknown;
  not?: Filter | null | undefined;
  notContains?: unknown;
  or?: Array<Filter> | null | undefined;
};

export type IndexInput = {
  fields: Array<string>;
  unique?: boolean | null | undefined;
};

export type MergeRule =
  | 'CLIENT'
  | 'LIST'
  | 'MAX'
  | 'MIN'
  | 'SERVER'
  | 'SET'
  | 'SUM';

export type MutatorCall = {
  args?: unknown;
  name: string;
  /** A new id: 26 digits and small letters. The mutator's `tx.newId()` makes its ids from it. */
  seed: string;
  /** What the mutator's `tx.now()` gives. */
  time: number;
};

export type OnDelete =
  | 'CASCADE'
  | 'KEEP'
  | 'RESTRICT'
  | 'UNSET';

export type Op =
  | 'CREATE'
  | 'DELETE'
  | 'UPDATE'
  | 'UPSERT';

/** `field` holds the id: on this record for BELONGS_TO, on the other for HAS_*, on the `through` record for MANY_TO_MANY. */
export type RelationInput = {
  /** The right to delete the parent is enough for the CASCADE or UNSET. */
  allowedByParent?: boolean | null | undefined;
  collection: string;
  field: string;
  kind: RelationKind;
  name: string;
  onDelete?: OnDelete | null | undefined;
  otherField?: string | null | undefined;
  through?: string | null | undefined;
};

export type RelationKind =
  | 'BELONGS_TO'
  | 'HAS_MANY'
  | 'HAS_ONE'
  | 'MANY_TO_MANY';

export type RowAudience =
  | 'GROUPS'
  | 'OWNER'
  | 'PUBLIC'
  | 'USERS';

/** `field` holds the owning subjects (default `owner`, filled in at creation) or the group names. No `actions` means all. */
export type RowRuleInput = {
  actions?: Array<Action> | null | undefined;
  allow: RowAudience;
  /** False leaves the owner field as the writer gave it at creation. */
  autoFill?: boolean | null | undefined;
  /** The token's claim to compare with, in place of its subject or groups. */
  claim?: string | null | undefined;
  field?: string | null | undefined;
  groups?: Array<string> | null | undefined;
  /** BELONGS_TO relations, joined by dots, that lead to the record which has `field`. */
  via?: string | null | undefined;
};

export type Scope = {
  collection: string;
  filter?: Filter | null | undefined;
};

export type SyncOverrideInput = {
  collection?: string | null | undefined;
  enabled: boolean;
  id?: string | null | undefined;
  path?: string | null | undefined;
};

export type SyncSettingsInput = {
  badging?: boolean | null | undefined;
  conflictStrategy?: ConflictStrategy | null | undefined;
  dedupe?: DedupeScope | null | undefined;
  enabled?: boolean | null | undefined;
  historyTtlSeconds?: number | null | undefined;
  noticesWhileOff?: boolean | null | undefined;
  overrides?: Array<SyncOverrideInput> | null | undefined;
  tombstoneTtlSeconds?: number | null | undefined;
};

export type Target = {
  collection?: string | null | undefined;
  id?: string | null | undefined;
  path?: string | null | undefined;
};

export type WholeRecordFragment = { id: string, collection: string, data: unknown, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number };

export type WholeResultFragment = { record: { id: string, collection: string, data: unknown, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number }, conflicts: Array<{ field: string, rule: MergeRule, kept: unknown, lost: unknown }> };

export type WholePageFragment = { cursor: string, hasMore: boolean, revision: number, lastSequence: number | null, items: Array<{ id: string, collection: string, data: unknown, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number }>, evicted: Array<{ collection: string, id: string }> };

export type ReadRecordQueryVariables = Exact<{
  container: string;
  collection: string;
  id: string;
}>;


export type ReadRecordQuery = { record: { id: string, collection: string, data: unknown, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number } | null };

export type CommitMutationVariables = Exact<{
  container: string;
  changes: Array<Change> | Change;
  baseRevision?: number | null | undefined;
}>;


export type CommitMutation = { commit: { revision: number, results: Array<{ record: { id: string, collection: string, data: unknown, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number }, conflicts: Array<{ field: string, rule: MergeRule, kept: unknown, lost: unknown }> }> } };

export type PushMutationVariables = Exact<{
  container: string;
  deviceId: string;
  commits: Array<DeviceCommit> | DeviceCommit;
}>;


export type PushMutation = { push: Array<{ sequence: number, revision: number | null, error: { code: ErrorCode, message: string, changeIndex: number | null, record: { id: string, collection: string, data: unknown, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number } | null } | null, results: Array<{ record: { id: string, collection: string, data: unknown, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number }, conflicts: Array<{ field: string, rule: MergeRule, kept: unknown, lost: unknown }> }> }> };

export type BaseSyncQueryVariables = Exact<{
  container: string;
  scope?: Array<Scope> | Scope | null | undefined;
  cursor?: string | null | undefined;
  deviceId?: string | null | undefined;
  limit?: number | null | undefined;
}>;


export type BaseSyncQuery = { baseSync: { cursor: string, hasMore: boolean, revision: number, lastSequence: number | null, items: Array<{ id: string, collection: string, data: unknown, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number }>, evicted: Array<{ collection: string, id: string }> } };

export type DeltaSyncQueryVariables = Exact<{
  container: string;
  scope?: Array<Scope> | Scope | null | undefined;
  cursor: string;
  deviceId?: string | null | undefined;
  limit?: number | null | undefined;
}>;


export type DeltaSyncQuery = { deltaSync: { cursor: string, hasMore: boolean, revision: number, lastSequence: number | null, items: Array<{ id: string, collection: string, data: unknown, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number }>, evicted: Array<{ collection: string, id: string }> } };

export type ChangesSubscriptionVariables = Exact<{
  container: string;
  scope?: Array<Scope> | Scope | null | undefined;
  cursor?: string | null | undefined;
  deviceId?: string | null | undefined;
}>;


export type ChangesSubscription = { changes: { cursor: string, hasMore: boolean, revision: number, lastSequence: number | null, items: Array<{ id: string, collection: string, data: unknown, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number }>, evicted: Array<{ collection: string, id: string }> } };

export type UpdateSyncSettingsMutationVariables = Exact<{
  container: string;
  input: SyncSettingsInput;
}>;


export type UpdateSyncSettingsMutation = { updateSyncSettings: { revision: number } };

export type ConfigureCollectionMutationVariables = Exact<{
  container: string;
  collection: string;
  input: CollectionInput;
}>;


export type ConfigureCollectionMutation = { configureCollection: { name: string } };

export type ReadBadgeQueryVariables = Exact<{
  container: string;
  deviceId: string;
  target?: Target | null | undefined;
}>;


export type ReadBadgeQuery = { badge: Badge | null };

export class TypedDocumentString<TResult, TVariables>
  extends String
  implements DocumentTypeDecoration<TResult, TVariables>
{
  __apiType?: NonNullable<DocumentTypeDecoration<TResult, TVariables>['__apiType']>;
  private value: string;
  public __meta__?: Record<string, any> | undefined;

  constructor(value: string, __meta__?: Record<string, any> | undefined) {
    super(value);
    this.value = value;
    this.__meta__ = __meta__;
  }

  override toString(): string & DocumentTypeDecoration<TResult, TVariables> {
    return this.value;
  }
}
export const WholeRecordFragmentDoc = new TypedDocumentString(`
    fragment WholeRecord on Record {
  id
  collection
  data
  _version
  _deleted
  _createdAt
  _lastChangedAt
}
    `, {"fragmentName":"WholeRecord"}) as unknown as TypedDocumentString<WholeRecordFragment, unknown>;
export const WholeResultFragmentDoc = new TypedDocumentString(`
    fragment WholeResult on WriteResult {
  record {
    ...WholeRecord
  }
  conflicts {
    field
    rule
    kept
    lost
  }
}
    fragment WholeRecord on Record {
  id
  collection
  data
  _version
  _deleted
  _createdAt
  _lastChangedAt
}`, {"fragmentName":"WholeResult"}) as unknown as TypedDocumentString<WholeResultFragment, unknown>;
export const WholePageFragmentDoc = new TypedDocumentString(`
    fragment WholePage on SyncPage {
  items {
    ...WholeRecord
  }
  evicted {
    collection
    id
  }
  cursor
  hasMore
  revision
  lastSequence
}
    fragment WholeRecord on Record {
  id
  collection
  data
  _version
  _deleted
  _createdAt
  _lastChangedAt
}`, {"fragmentName":"WholePage"}) as unknown as TypedDocumentString<WholePageFragment, unknown>;
export const ReadRecordDocument = new TypedDocumentString(`
    query ReadRecord($container: ID!, $collection: String!, $id: ID!) {
  record(container: $container, collection: $collection, id: $id) {
    ...WholeRecord
  }
}
    fragment WholeRecord on Record {
  id
  collection
  data
  _version
  _deleted
  _createdAt
  _lastChangedAt
}`) as unknown as TypedDocumentString<ReadRecordQuery, ReadRecordQueryVariables>;
export const CommitDocument = new TypedDocumentString(`
    mutation Commit($container: ID!, $changes: [Change!]!, $baseRevision: Count) {
  commit(container: $container, changes: $changes, baseRevision: $baseRevision) {
    revision
    results {
      ...WholeResult
    }
  }
}
    fragment WholeRecord on Record {
  id
  collection
  data
  _version
  _deleted
  _createdAt
  _lastChangedAt
}
fragment WholeResult on WriteResult {
  record {
    ...WholeRecord
  }
  conflicts {
    field
    rule
    kept
    lost
  }
}`) as unknown as TypedDocumentString<CommitMutation, CommitMutationVariables>;
export const PushDocument = new TypedDocumentString(`
    mutation Push($container: ID!, $deviceId: ID!, $commits: [DeviceCommit!]!) {
  push(container: $container, deviceId: $deviceId, commits: $commits) {
    sequence
    revision
    error {
      code
      message
      changeIndex
      record {
        ...WholeRecord
      }
    }
    results {
      ...WholeResult
    }
  }
}
    fragment WholeRecord on Record {
  id
  collection
  data
  _version
  _deleted
  _createdAt
  _lastChangedAt
}
fragment WholeResult on WriteResult {
  record {
    ...WholeRecord
  }
  conflicts {
    field
    rule
    kept
    lost
  }
}`) as unknown as TypedDocumentString<PushMutation, PushMutationVariables>;
export const BaseSyncDocument = new TypedDocumentString(`
    query BaseSync($container: ID!, $scope: [Scope!], $cursor: String, $deviceId: ID, $limit: Int) {
  baseSync(
    container: $container
    scope: $scope
    cursor: $cursor
    deviceId: $deviceId
    limit: $limit
  ) {
    ...WholePage
  }
}
    fragment WholeRecord on Record {
  id
  collection
  data
  _version
  _deleted
  _createdAt
  _lastChangedAt
}
fragment WholePage on SyncPage {
  items {
    ...WholeRecord
  }
  evicted {
    collection
    id
  }
  cursor
  hasMore
  revision
  lastSequence
}`) as unknown as TypedDocumentString<BaseSyncQuery, BaseSyncQueryVariables>;
export const DeltaSyncDocument = new TypedDocumentString(`
    query DeltaSync($container: ID!, $scope: [Scope!], $cursor: String!, $deviceId: ID, $limit: Int) {
  deltaSync(
    container: $container
    scope: $scope
    cursor: $cursor
    deviceId: $deviceId
    limit: $limit
  ) {
    ...WholePage
  }
}
    fragment WholeRecord on Record {
  id
  collection
  data
  _version
  _deleted
  _createdAt
  _lastChangedAt
}
fragment WholePage on SyncPage {
  items {
    ...WholeRecord
  }
  evicted {
    collection
    id
  }
  cursor
  hasMore
  revision
  lastSequence
}`) as unknown as TypedDocumentString<DeltaSyncQuery, DeltaSyncQueryVariables>;
export const ChangesDocument = new TypedDocumentString(`
    subscription Changes($container: ID!, $scope: [Scope!], $cursor: String, $deviceId: ID) {
  changes(
    container: $container
    scope: $scope
    cursor: $cursor
    deviceId: $deviceId
  ) {
    ...WholePage
  }
}
    fragment WholeRecord on Record {
  id
  collection
  data
  _version
  _deleted
  _createdAt
  _lastChangedAt
}
fragment WholePage on SyncPage {
  items {
    ...WholeRecord
  }
  evicted {
    collection
    id
  }
  cursor
  hasMore
  revision
  lastSequence
}`) as unknown as TypedDocumentString<ChangesSubscription, ChangesSubscriptionVariables>;
export const UpdateSyncSettingsDocument = new TypedDocumentString(`
    mutation UpdateSyncSettings($container: ID!, $input: SyncSettingsInput!) {
  updateSyncSettings(container: $container, input: $input) {
    revision
  }
}
    `) as unknown as TypedDocumentString<UpdateSyncSettingsMutation, UpdateSyncSettingsMutationVariables>;
export const ConfigureCollectionDocument = new TypedDocumentString(`
    mutation ConfigureCollection($container: ID!, $collection: String!, $input: CollectionInput!) {
  configureCollection(
    container: $container
    collection: $collection
    input: $input
  ) {
    name
  }
}
    `) as unknown as TypedDocumentString<ConfigureCollectionMutation, ConfigureCollectionMutationVariables>;
export const ReadBadgeDocument = new TypedDocumentString(`
    query ReadBadge($container: ID!, $deviceId: ID!, $target: Target) {
  badge(container: $container, deviceId: $deviceId, target: $target)
}
    `) as unknown as TypedDocumentString<ReadBadgeQuery, ReadBadgeQueryVariables>;