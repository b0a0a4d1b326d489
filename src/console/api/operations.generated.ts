/** Internal type. DO NOT USE DIRECTLY. */
type Exact<T extends { [key: string]: unknown }> = { [K in keyof T]: T[K] };
/** Internal type. DO NOT USE DIRECTLY. */
export type Incremental<T> = T | { [P in keyof T]?: P extends ' $fragmentName' | '__typename' ? T[P] : never };
import type { Json } from '../../core/model.ts';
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

/** ADMIN: the admin key. APP: an app's secret. USER: a user's token. PUBLIC: only an app's key. */
export type CallerKind =
  | 'ADMIN'
  | 'APP'
  | 'PUBLIC'
  | 'USER';

export type Change = {
  /** The version that the writer saw; 0 if it saw no record. Without it the change applies to whatever is there. */
  _version?: number | null | undefined;
  /** The values that the writer saw in the fields it sets. SUM, LIST and SET merge with them. */
  base?: Json | null | undefined;
  collection: string;
  /** Checked against the server's record as it is now. */
  condition?: Filter | null | undefined;
  /** The server makes one for a CREATE without it. */
  id?: string | null | undefined;
  /** Field to amount. Never conflicts. */
  increment?: Json | null | undefined;
  /** Field to the difference of its list: { splices: [{ at, remove, insert, after, before }], copies }. */
  lists?: Json | null | undefined;
  op: Op;
  /** Top-level fields to write. null is a value; other fields stay. */
  set?: Json | null | undefined;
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
  schema?: Json | null | undefined;
};

export type ConflictStrategy =
  | 'AUTO_MERGE'
  | 'CLIENT_WINS'
  | 'CUSTOM'
  | 'REJECT';

export type ContainerKind =
  | 'FILES'
  | 'KEY_VALUE'
  | 'RECORDS';

export type CreateContainerInput = {
  /** An alias such as `~notes` is personal: it names one container for each user. */
  alias?: string | null | undefined;
  /** A random secret that decides the id, so that a device can name the container before it is made. Sending it again returns the same container. It takes no alias. */
  key?: string | null | undefined;
  kind?: ContainerKind | null | undefined;
  location?: string | null | undefined;
  locationPoint?: LocationPointInput | null | undefined;
  syncSettings?: SyncSettingsInput | null | undefined;
  /** One of the app's deployed templates. An alias may name one by itself. */
  template?: string | null | undefined;
  title?: string | null | undefined;
};

export type DedupeScope =
  | 'APP'
  | 'CONTAINER'
  | 'SERVER';

export type Direction =
  | 'ASC'
  | 'DESC';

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
  between?: Array<Json> | null | undefined;
  contains?: Json | null | undefined;
  eq?: Json | null | undefined;
  exists?: boolean | null | undefined;
  field?: string | null | undefined;
  ge?: Json | null | undefined;
  gt?: Json | null | undefined;
  in?: Array<Json | null | undefined> | null | undefined;
  le?: Json | null | undefined;
  lt?: Json | null | undefined;
  ne?: Json | null | undefined;
  not?: Filter | null | undefined;
  notContains?: Json | null | undefined;
  or?: Array<Filter> | null | undefined;
};

export type HistoryAction =
  | 'CREATED'
  | 'DELETED'
  | 'UPDATED';

export type IncidentKind =
  | 'CONFLICT'
  | 'REJECTION';

export type IndexInput = {
  fields: Array<string>;
  unique?: boolean | null | undefined;
};

export type LocationPointInput = {
  /** Degrees north, from -90 to 90. */
  latitude: number;
  /** Degrees east, from -180 to 180. */
  longitude: number;
  /** When it was there. Default: the server's present time. */
  time?: number | null | undefined;
};

export type MergeRule =
  | 'CLIENT'
  | 'LIST'
  | 'MAX'
  | 'MIN'
  | 'SERVER'
  | 'SET'
  | 'SUM';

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

export type PrincipalInput = {
  id?: string | null | undefined;
  kind: PrincipalKind;
};

/** PUBLIC: any caller of the container's app, anonymous too. USERS: any signed-in one. APP: another app, by id. */
export type PrincipalKind =
  | 'APP'
  | 'GROUP'
  | 'PUBLIC'
  | 'SUBJECT'
  | 'USERS';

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

export type Role =
  | 'EDITOR'
  | 'NONE'
  | 'OWNER'
  | 'VIEWER';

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

/** Ties go by ascending id. */
export type Sort = {
  direction?: Direction | null | undefined;
  field: string;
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

export type TokenGrantInput = {
  container: string;
  role: Role;
};

export type TokenInput = {
  /** Without it, the caller's own app. Only the admin key can name another. */
  app?: string | null | undefined;
  /** More claims, for row rules that name one. */
  claims?: Json | null | undefined;
  /** If given, the token reaches these containers with these roles, and nothing else. */
  containers?: Array<TokenGrantInput> | null | undefined;
  /** Roles on top of the user's own, such as in a container that another app has shared with this one. */
  extraContainers?: Array<TokenGrantInput> | null | undefined;
  groups?: Array<string> | null | undefined;
  subject: string;
  /** False opts this token out of sync. See also setUserSync. */
  sync?: boolean | null | undefined;
  ttlSeconds?: number | null | undefined;
};

/** A part that is left out stays as it is; null clears it. */
export type UpdateContainerInput = {
  alias?: string | null | undefined;
  location?: string | null | undefined;
  locationPoint?: LocationPointInput | null | undefined;
  title?: string | null | undefined;
};

export type ViewerQueryVariables = Exact<{ [key: string]: never; }>;


export type ViewerQuery = { viewer: { appId: string, subject: string | null, kind: CallerKind, syncEnabled: boolean } };

export type ListedAppFragment = { id: string, name: string, key: string, createdAt: number, syncEnabled: boolean, anonymousSignIn: boolean, allowedOrigins: Array<string> | null, usage: { containers: number, bytes: number } };

export type AppsQueryVariables = Exact<{ [key: string]: never; }>;


export type AppsQuery = { apps: Array<{ id: string, name: string, key: string, createdAt: number, syncEnabled: boolean, anonymousSignIn: boolean, allowedOrigins: Array<string> | null, usage: { containers: number, bytes: number } }> };

export type AppNamesQueryVariables = Exact<{ [key: string]: never; }>;


export type AppNamesQuery = { apps: Array<{ id: string, name: string }> };

export type CreateAppMutationVariables = Exact<{
  name: string;
}>;


export type CreateAppMutation = { createApp: { id: string, key: string, secret: string } };

export type UpdateAppMutationVariables = Exact<{
  id: string;
  name: string;
  syncEnabled: boolean;
  anonymousSignIn: boolean;
  allowedOrigins?: Array<string> | string | null | undefined;
}>;


export type UpdateAppMutation = { updateApp: { id: string } };

export type RotateAppSecretMutationVariables = Exact<{
  id: string;
}>;


export type RotateAppSecretMutation = { rotateAppSecret: { id: string, key: string, secret: string } };

export type DeleteAppMutationVariables = Exact<{
  id: string;
}>;


export type DeleteAppMutation = { deleteApp: boolean };

export type CreateAppTokenMutationVariables = Exact<{
  app: string;
}>;


export type CreateAppTokenMutation = { createAppToken: { id: string, token: string, expiresAt: number } };

export type TokensQueryVariables = Exact<{
  subject?: string | null | undefined;
  after?: string | null | undefined;
}>;


export type TokensQuery = { tokens: { cursor: string | null, hasMore: boolean, items: Array<{ id: string, subject: string | null, groups: Array<string>, sync: boolean, createdAt: number, expiresAt: number, revoked: boolean, containers: Array<{ container: string, role: Role }> | null }> } };

export type CreateTokenMutationVariables = Exact<{
  input: TokenInput;
}>;


export type CreateTokenMutation = { createToken: { id: string, token: string, expiresAt: number } };

export type RevokeTokenMutationVariables = Exact<{
  id: string;
}>;


export type RevokeTokenMutation = { revokeToken: boolean };

export type ContainerSummaryFragment = { id: string, alias: string | null, title: string | null, kind: ContainerKind, revision: number, lastChangedAt: number, role: Role, syncSettings: { enabled: boolean }, collections: Array<{ name: string, count: number }> };

export type ContainerDetailFragment = { id: string, alias: string | null, title: string | null, kind: ContainerKind, location: string | null, revision: number, lastChangedAt: number, role: Role, syncSettings: { enabled: boolean, badging: boolean, conflictStrategy: ConflictStrategy, tombstoneTtlSeconds: number, historyTtlSeconds: number, dedupe: DedupeScope, overrides: Array<{ collection: string | null, id: string | null, path: string | null, enabled: boolean }> }, collections: Array<{ name: string, count: number }> };

export type ContainersQueryVariables = Exact<{
  after?: string | null | undefined;
}>;


export type ContainersQuery = { containers: { cursor: string | null, hasMore: boolean, items: Array<{ id: string, alias: string | null, title: string | null, kind: ContainerKind, revision: number, lastChangedAt: number, role: Role, syncSettings: { enabled: boolean }, collections: Array<{ name: string, count: number }> }> } };

export type ContainerLinksQueryVariables = Exact<{ [key: string]: never; }>;


export type ContainerLinksQuery = { containers: { hasMore: boolean, items: Array<{ id: string, alias: string | null, title: string | null, kind: ContainerKind }> } };

export type ContainerQueryVariables = Exact<{
  container: string;
}>;


export type ContainerQuery = { container: { id: string, alias: string | null, title: string | null, kind: ContainerKind, location: string | null, revision: number, lastChangedAt: number, role: Role, syncSettings: { enabled: boolean, badging: boolean, conflictStrategy: ConflictStrategy, tombstoneTtlSeconds: number, historyTtlSeconds: number, dedupe: DedupeScope, overrides: Array<{ collection: string | null, id: string | null, path: string | null, enabled: boolean }> }, collections: Array<{ name: string, count: number }> } | null };

export type ModelsQueryVariables = Exact<{
  container: string;
}>;


export type ModelsQuery = { container: { models: { path: string } | null } | null };

export type OwnerSettingsQueryVariables = Exact<{
  container: string;
}>;


export type OwnerSettingsQuery = { container: { grants: Array<{ kind: PrincipalKind, id: string | null, role: Role, collections: Array<string> | null }>, collections: Array<{ name: string, conflictStrategy: ConflictStrategy | null, schema: Json | null, mergeRules: Array<{ field: string, rule: MergeRule }>, indexes: Array<{ fields: Array<string>, unique: boolean }>, rowRules: Array<{ allow: RowAudience, field: string | null, groups: Array<string> | null, actions: Array<Action> | null, claim: string | null, autoFill: boolean | null, via: string | null }> }> } | null };

export type CollectionSettingsFragment = { name: string, conflictStrategy: ConflictStrategy | null, schema: Json | null, mergeRules: Array<{ field: string, rule: MergeRule }>, indexes: Array<{ fields: Array<string>, unique: boolean }>, rowRules: Array<{ allow: RowAudience, field: string | null, groups: Array<string> | null, actions: Array<Action> | null, claim: string | null, autoFill: boolean | null, via: string | null }> };

export type CreateContainerMutationVariables = Exact<{
  input: CreateContainerInput;
}>;


export type CreateContainerMutation = { createContainer: { id: string } };

export type OpenContainerMutationVariables = Exact<{
  input: CreateContainerInput;
}>;


export type OpenContainerMutation = { openContainer: { id: string, revision: number } };

export type UpdateContainerMutationVariables = Exact<{
  container: string;
  input: UpdateContainerInput;
}>;


export type UpdateContainerMutation = { updateContainer: { id: string } };

export type DeleteContainerMutationVariables = Exact<{
  container: string;
}>;


export type DeleteContainerMutation = { deleteContainer: boolean };

export type UpdateSyncSettingsMutationVariables = Exact<{
  container: string;
  input: SyncSettingsInput;
}>;


export type UpdateSyncSettingsMutation = { updateSyncSettings: { id: string } };

export type ConfigureCollectionMutationVariables = Exact<{
  container: string;
  collection: string;
  input: CollectionInput;
}>;


export type ConfigureCollectionMutation = { configureCollection: { name: string } };

export type SetRoleMutationVariables = Exact<{
  container: string;
  principal: PrincipalInput;
  role: Role;
  collections?: Array<string> | string | null | undefined;
}>;


export type SetRoleMutation = { setRole: { id: string } };

export type ContainerChangedSubscriptionVariables = Exact<{
  container: string;
}>;


export type ContainerChangedSubscription = { containerChanged: { revision: number } };

export type ContainersChangedSubscriptionVariables = Exact<{ [key: string]: never; }>;


export type ContainersChangedSubscription = { containersChanged: { container: string } };

export type ListedFileFragment = { id: string, path: string, name: string, isFolder: boolean, size: number, mediaType: string | null, contentHash: string, _version: number, _lastChangedAt: number };

export type FolderQueryVariables = Exact<{
  container: string;
  path: string;
  after?: string | null | undefined;
}>;


export type FolderQuery = { file: { isFolder: boolean, children: { cursor: string | null, hasMore: boolean, items: Array<{ id: string, path: string, name: string, isFolder: boolean, size: number, mediaType: string | null, contentHash: string, _version: number, _lastChangedAt: number }> } } | null };

export type FileLinkQueryVariables = Exact<{
  container: string;
  path: string;
}>;


export type FileLinkQuery = { file: { link: { path: string } | null } | null };

export type CreateFolderMutationVariables = Exact<{
  container: string;
  path: string;
}>;


export type CreateFolderMutation = { createFolder: { id: string } };

export type MoveFileMutationVariables = Exact<{
  container: string;
  from: string;
  to: string;
  version?: number | null | undefined;
}>;


export type MoveFileMutation = { moveFile: { id: string } };

export type DeleteFileMutationVariables = Exact<{
  container: string;
  path: string;
  version?: number | null | undefined;
}>;


export type DeleteFileMutation = { deleteFile: boolean };

export type SeriesFragment = { stepSeconds: number, writesPerSecond: Array<number>, latencyMs: Array<number | null>, connections: Array<number | null> };

export type ListedIncidentFragment = { id: string, at: number, kind: IncidentKind, deviceId: string | null, subject: string | null, collection: string | null, recordId: string | null, code: ErrorCode | null, message: string | null, valuesOmitted: boolean, keptKnown: boolean, fields: Array<{ field: string, rule: MergeRule | null, kept: Json | null, lost: Json | null, keptMissing: boolean, lostMissing: boolean }> };

export type ContainerActivityQueryVariables = Exact<{
  container: string;
}>;


export type ContainerActivityQuery = { activity: { stepSeconds: number, writesPerSecond: Array<number>, latencyMs: Array<number | null>, connections: Array<number | null> } };

export type IncidentsQueryVariables = Exact<{
  container: string;
}>;


export type IncidentsQuery = { incidents: Array<{ id: string, at: number, kind: IncidentKind, deviceId: string | null, subject: string | null, collection: string | null, recordId: string | null, code: ErrorCode | null, message: string | null, valuesOmitted: boolean, keptKnown: boolean, fields: Array<{ field: string, rule: MergeRule | null, kept: Json | null, lost: Json | null, keptMissing: boolean, lostMissing: boolean }> }> };

export type DevicesQueryVariables = Exact<{
  container: string;
  after?: string | null | undefined;
}>;


export type DevicesQuery = { devices: { cursor: string | null, hasMore: boolean, items: Array<{ id: string, subject: string | null, lastContactAt: number, lastSequence: number, lag: number | null, badge: Badge | null }> } };

export type ServerActivityQueryVariables = Exact<{ [key: string]: never; }>;


export type ServerActivityQuery = { serverActivity: { stepSeconds: number, writesPerSecond: Array<number>, latencyMs: Array<number | null>, connections: Array<number | null> } };

export type WholeRecordFragment = { id: string, collection: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number };

export type RecordsQueryVariables = Exact<{
  container: string;
  collection: string;
  filter?: Filter | null | undefined;
  sort?: Array<Sort> | Sort | null | undefined;
  after?: string | null | undefined;
  skip: number;
  first: number;
  counted: boolean;
}>;


export type RecordsQuery = { records: { cursor: string | null, hasMore: boolean, count?: number, items: Array<{ id: string, collection: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number }> } };

export type OneRecordQueryVariables = Exact<{
  container: string;
  collection: string;
  id: string;
}>;


export type OneRecordQuery = { record: { id: string, collection: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number } | null };

export type HistoryQueryVariables = Exact<{
  container: string;
  collection: string;
  id: string;
  first: number;
}>;


export type HistoryQuery = { auditLog: { hasMore: boolean, items: Array<{ action: HistoryAction, changedAt: number, subject: string | null, deviceId: string | null, record: { id: string, collection: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number } }> } };

export type RestoreRecordMutationVariables = Exact<{
  container: string;
  collection: string;
  id: string;
  version: number;
  seen?: number | null | undefined;
}>;


export type RestoreRecordMutation = { restoreRecord: { record: { _version: number } } };

export type UndeleteRecordMutationVariables = Exact<{
  container: string;
  collection: string;
  id: string;
}>;


export type UndeleteRecordMutation = { undeleteRecord: { record: { _version: number } } };

export type TombstonesQueryVariables = Exact<{
  container: string;
  collection: string;
  after?: string | null | undefined;
}>;


export type TombstonesQuery = { tombstones: { cursor: string | null, hasMore: boolean, items: Array<{ id: string, _version: number, deletedAt: number }> } };

export type CommitMutationVariables = Exact<{
  container: string;
  changes: Array<Change> | Change;
}>;


export type CommitMutation = { commit: { results: Array<{ record: { id: string, collection: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number }, conflicts: Array<{ field: string, rule: MergeRule, kept: Json | null, lost: Json | null }> }> } };

export type EntriesQueryVariables = Exact<{
  container: string;
  prefix?: string | null | undefined;
  after?: string | null | undefined;
}>;


export type EntriesQuery = { entries: { cursor: string | null, hasMore: boolean, items: Array<{ key: string, value: Json | null, _version: number, _lastChangedAt: number }> } };

export type WholeEntryFragment = { key: string, value: Json | null, _version: number, _lastChangedAt: number };

export type SetEntryMutationVariables = Exact<{
  container: string;
  key: string;
  value?: Json | null | undefined;
  version?: number | null | undefined;
}>;


export type SetEntryMutation = { setEntry: { key: string } };

export type DeleteEntryMutationVariables = Exact<{
  container: string;
  key: string;
  version?: number | null | undefined;
}>;


export type DeleteEntryMutation = { deleteEntry: boolean };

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
export const ListedAppFragmentDoc = new TypedDocumentString(`
    fragment ListedApp on App {
  id
  name
  key
  createdAt
  syncEnabled
  anonymousSignIn
  allowedOrigins
  usage {
    containers
    bytes
  }
}
    `, {"fragmentName":"ListedApp"}) as unknown as TypedDocumentString<ListedAppFragment, unknown>;
export const ContainerSummaryFragmentDoc = new TypedDocumentString(`
    fragment ContainerSummary on Container {
  id
  alias
  title
  kind
  revision
  lastChangedAt
  role
  syncSettings {
    enabled
  }
  collections {
    name
    count
  }
}
    `, {"fragmentName":"ContainerSummary"}) as unknown as TypedDocumentString<ContainerSummaryFragment, unknown>;
export const ContainerDetailFragmentDoc = new TypedDocumentString(`
    fragment ContainerDetail on Container {
  id
  alias
  title
  kind
  location
  revision
  lastChangedAt
  role
  syncSettings {
    enabled
    badging
    conflictStrategy
    tombstoneTtlSeconds
    historyTtlSeconds
    dedupe
    overrides {
      collection
      id
      path
      enabled
    }
  }
  collections {
    name
    count
  }
}
    `, {"fragmentName":"ContainerDetail"}) as unknown as TypedDocumentString<ContainerDetailFragment, unknown>;
export const CollectionSettingsFragmentDoc = new TypedDocumentString(`
    fragment CollectionSettings on Collection {
  name
  conflictStrategy
  schema
  mergeRules {
    field
    rule
  }
  indexes {
    fields
    unique
  }
  rowRules {
    allow
    field
    groups
    actions
    claim
    autoFill
    via
  }
}
    `, {"fragmentName":"CollectionSettings"}) as unknown as TypedDocumentString<CollectionSettingsFragment, unknown>;
export const ListedFileFragmentDoc = new TypedDocumentString(`
    fragment ListedFile on FileNode {
  id
  path
  name
  isFolder
  size
  mediaType
  contentHash
  _version
  _lastChangedAt
}
    `, {"fragmentName":"ListedFile"}) as unknown as TypedDocumentString<ListedFileFragment, unknown>;
export const SeriesFragmentDoc = new TypedDocumentString(`
    fragment Series on Activity {
  stepSeconds
  writesPerSecond
  latencyMs
  connections
}
    `, {"fragmentName":"Series"}) as unknown as TypedDocumentString<SeriesFragment, unknown>;
export const ListedIncidentFragmentDoc = new TypedDocumentString(`
    fragment ListedIncident on Incident {
  id
  at
  kind
  deviceId
  subject
  collection
  recordId
  code
  message
  valuesOmitted
  keptKnown
  fields {
    field
    rule
    kept
    lost
    keptMissing
    lostMissing
  }
}
    `, {"fragmentName":"ListedIncident"}) as unknown as TypedDocumentString<ListedIncidentFragment, unknown>;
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
export const WholeEntryFragmentDoc = new TypedDocumentString(`
    fragment WholeEntry on Entry {
  key
  value
  _version
  _lastChangedAt
}
    `, {"fragmentName":"WholeEntry"}) as unknown as TypedDocumentString<WholeEntryFragment, unknown>;
export const ViewerDocument = new TypedDocumentString(`
    query Viewer {
  viewer {
    appId
    subject
    kind
    syncEnabled
  }
}
    `) as unknown as TypedDocumentString<ViewerQuery, ViewerQueryVariables>;
export const AppsDocument = new TypedDocumentString(`
    query Apps {
  apps {
    ...ListedApp
  }
}
    fragment ListedApp on App {
  id
  name
  key
  createdAt
  syncEnabled
  anonymousSignIn
  allowedOrigins
  usage {
    containers
    bytes
  }
}`) as unknown as TypedDocumentString<AppsQuery, AppsQueryVariables>;
export const AppNamesDocument = new TypedDocumentString(`
    query AppNames {
  apps {
    id
    name
  }
}
    `) as unknown as TypedDocumentString<AppNamesQuery, AppNamesQueryVariables>;
export const CreateAppDocument = new TypedDocumentString(`
    mutation CreateApp($name: String!) {
  createApp(name: $name) {
    id
    key
    secret
  }
}
    `) as unknown as TypedDocumentString<CreateAppMutation, CreateAppMutationVariables>;
export const UpdateAppDocument = new TypedDocumentString(`
    mutation UpdateApp($id: ID!, $name: String!, $syncEnabled: Boolean!, $anonymousSignIn: Boolean!, $allowedOrigins: [String!]) {
  updateApp(
    id: $id
    input: {name: $name, syncEnabled: $syncEnabled, anonymousSignIn: $anonymousSignIn, allowedOrigins: $allowedOrigins}
  ) {
    id
  }
}
    `) as unknown as TypedDocumentString<UpdateAppMutation, UpdateAppMutationVariables>;
export const RotateAppSecretDocument = new TypedDocumentString(`
    mutation RotateAppSecret($id: ID!) {
  rotateAppSecret(id: $id) {
    id
    key
    secret
  }
}
    `) as unknown as TypedDocumentString<RotateAppSecretMutation, RotateAppSecretMutationVariables>;
export const DeleteAppDocument = new TypedDocumentString(`
    mutation DeleteApp($id: ID!) {
  deleteApp(id: $id)
}
    `) as unknown as TypedDocumentString<DeleteAppMutation, DeleteAppMutationVariables>;
export const CreateAppTokenDocument = new TypedDocumentString(`
    mutation CreateAppToken($app: ID!) {
  createAppToken(app: $app, ttlSeconds: 3600) {
    id
    token
    expiresAt
  }
}
    `) as unknown as TypedDocumentString<CreateAppTokenMutation, CreateAppTokenMutationVariables>;
export const TokensDocument = new TypedDocumentString(`
    query Tokens($subject: ID, $after: String) {
  tokens(subject: $subject, first: 50, after: $after) {
    items {
      id
      subject
      groups
      containers {
        container
        role
      }
      sync
      createdAt
      expiresAt
      revoked
    }
    cursor
    hasMore
  }
}
    `) as unknown as TypedDocumentString<TokensQuery, TokensQueryVariables>;
export const CreateTokenDocument = new TypedDocumentString(`
    mutation CreateToken($input: TokenInput!) {
  createToken(input: $input) {
    id
    token
    expiresAt
  }
}
    `) as unknown as TypedDocumentString<CreateTokenMutation, CreateTokenMutationVariables>;
export const RevokeTokenDocument = new TypedDocumentString(`
    mutation RevokeToken($id: ID!) {
  revokeToken(id: $id)
}
    `) as unknown as TypedDocumentString<RevokeTokenMutation, RevokeTokenMutationVariables>;
export const ContainersDocument = new TypedDocumentString(`
    query Containers($after: String) {
  containers(first: 50, after: $after) {
    items {
      ...ContainerSummary
    }
    cursor
    hasMore
  }
}
    fragment ContainerSummary on Container {
  id
  alias
  title
  kind
  revision
  lastChangedAt
  role
  syncSettings {
    enabled
  }
  collections {
    name
    count
  }
}`) as unknown as TypedDocumentString<ContainersQuery, ContainersQueryVariables>;
export const ContainerLinksDocument = new TypedDocumentString(`
    query ContainerLinks {
  containers(first: 30) {
    items {
      id
      alias
      title
      kind
    }
    hasMore
  }
}
    `) as unknown as TypedDocumentString<ContainerLinksQuery, ContainerLinksQueryVariables>;
export const ContainerDocument = new TypedDocumentString(`
    query Container($container: ID!) {
  container(container: $container) {
    ...ContainerDetail
  }
}
    fragment ContainerDetail on Container {
  id
  alias
  title
  kind
  location
  revision
  lastChangedAt
  role
  syncSettings {
    enabled
    badging
    conflictStrategy
    tombstoneTtlSeconds
    historyTtlSeconds
    dedupe
    overrides {
      collection
      id
      path
      enabled
    }
  }
  collections {
    name
    count
  }
}`) as unknown as TypedDocumentString<ContainerQuery, ContainerQueryVariables>;
export const ModelsDocument = new TypedDocumentString(`
    query Models($container: ID!) {
  container(container: $container) {
    models {
      path
    }
  }
}
    `) as unknown as TypedDocumentString<ModelsQuery, ModelsQueryVariables>;
export const OwnerSettingsDocument = new TypedDocumentString(`
    query OwnerSettings($container: ID!) {
  container(container: $container) {
    grants {
      kind
      id
      role
      collections
    }
    collections {
      ...CollectionSettings
    }
  }
}
    fragment CollectionSettings on Collection {
  name
  conflictStrategy
  schema
  mergeRules {
    field
    rule
  }
  indexes {
    fields
    unique
  }
  rowRules {
    allow
    field
    groups
    actions
    claim
    autoFill
    via
  }
}`) as unknown as TypedDocumentString<OwnerSettingsQuery, OwnerSettingsQueryVariables>;
export const CreateContainerDocument = new TypedDocumentString(`
    mutation CreateContainer($input: CreateContainerInput!) {
  createContainer(input: $input) {
    id
  }
}
    `) as unknown as TypedDocumentString<CreateContainerMutation, CreateContainerMutationVariables>;
export const OpenContainerDocument = new TypedDocumentString(`
    mutation OpenContainer($input: CreateContainerInput!) {
  openContainer(input: $input) {
    id
    revision
  }
}
    `) as unknown as TypedDocumentString<OpenContainerMutation, OpenContainerMutationVariables>;
export const UpdateContainerDocument = new TypedDocumentString(`
    mutation UpdateContainer($container: ID!, $input: UpdateContainerInput!) {
  updateContainer(container: $container, input: $input) {
    id
  }
}
    `) as unknown as TypedDocumentString<UpdateContainerMutation, UpdateContainerMutationVariables>;
export const DeleteContainerDocument = new TypedDocumentString(`
    mutation DeleteContainer($container: ID!) {
  deleteContainer(container: $container)
}
    `) as unknown as TypedDocumentString<DeleteContainerMutation, DeleteContainerMutationVariables>;
export const UpdateSyncSettingsDocument = new TypedDocumentString(`
    mutation UpdateSyncSettings($container: ID!, $input: SyncSettingsInput!) {
  updateSyncSettings(container: $container, input: $input) {
    id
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
export const SetRoleDocument = new TypedDocumentString(`
    mutation SetRole($container: ID!, $principal: PrincipalInput!, $role: Role!, $collections: [String!]) {
  setRole(
    container: $container
    principal: $principal
    role: $role
    collections: $collections
  ) {
    id
  }
}
    `) as unknown as TypedDocumentString<SetRoleMutation, SetRoleMutationVariables>;
export const ContainerChangedDocument = new TypedDocumentString(`
    subscription ContainerChanged($container: ID!) {
  containerChanged(positions: [{container: $container}]) {
    revision
  }
}
    `) as unknown as TypedDocumentString<ContainerChangedSubscription, ContainerChangedSubscriptionVariables>;
export const ContainersChangedDocument = new TypedDocumentString(`
    subscription ContainersChanged {
  containersChanged {
    container
  }
}
    `) as unknown as TypedDocumentString<ContainersChangedSubscription, ContainersChangedSubscriptionVariables>;
export const FolderDocument = new TypedDocumentString(`
    query Folder($container: ID!, $path: String!, $after: String) {
  file(container: $container, path: $path) {
    isFolder
    children(first: 50, after: $after) {
      items {
        ...ListedFile
      }
      cursor
      hasMore
    }
  }
}
    fragment ListedFile on FileNode {
  id
  path
  name
  isFolder
  size
  mediaType
  contentHash
  _version
  _lastChangedAt
}`) as unknown as TypedDocumentString<FolderQuery, FolderQueryVariables>;
export const FileLinkDocument = new TypedDocumentString(`
    query FileLink($container: ID!, $path: String!) {
  file(container: $container, path: $path) {
    link {
      path
    }
  }
}
    `) as unknown as TypedDocumentString<FileLinkQuery, FileLinkQueryVariables>;
export const CreateFolderDocument = new TypedDocumentString(`
    mutation CreateFolder($container: ID!, $path: String!) {
  createFolder(container: $container, path: $path) {
    id
  }
}
    `) as unknown as TypedDocumentString<CreateFolderMutation, CreateFolderMutationVariables>;
export const MoveFileDocument = new TypedDocumentString(`
    mutation MoveFile($container: ID!, $from: String!, $to: String!, $version: Int) {
  moveFile(container: $container, from: $from, to: $to, _version: $version) {
    id
  }
}
    `) as unknown as TypedDocumentString<MoveFileMutation, MoveFileMutationVariables>;
export const DeleteFileDocument = new TypedDocumentString(`
    mutation DeleteFile($container: ID!, $path: String!, $version: Int) {
  deleteFile(container: $container, path: $path, _version: $version)
}
    `) as unknown as TypedDocumentString<DeleteFileMutation, DeleteFileMutationVariables>;
export const ContainerActivityDocument = new TypedDocumentString(`
    query ContainerActivity($container: ID!) {
  activity(container: $container) {
    ...Series
  }
}
    fragment Series on Activity {
  stepSeconds
  writesPerSecond
  latencyMs
  connections
}`) as unknown as TypedDocumentString<ContainerActivityQuery, ContainerActivityQueryVariables>;
export const IncidentsDocument = new TypedDocumentString(`
    query Incidents($container: ID!) {
  incidents(container: $container) {
    ...ListedIncident
  }
}
    fragment ListedIncident on Incident {
  id
  at
  kind
  deviceId
  subject
  collection
  recordId
  code
  message
  valuesOmitted
  keptKnown
  fields {
    field
    rule
    kept
    lost
    keptMissing
    lostMissing
  }
}`) as unknown as TypedDocumentString<IncidentsQuery, IncidentsQueryVariables>;
export const DevicesDocument = new TypedDocumentString(`
    query Devices($container: ID!, $after: String) {
  devices(container: $container, first: 25, after: $after) {
    items {
      id
      subject
      lastContactAt
      lastSequence
      lag
      badge
    }
    cursor
    hasMore
  }
}
    `) as unknown as TypedDocumentString<DevicesQuery, DevicesQueryVariables>;
export const ServerActivityDocument = new TypedDocumentString(`
    query ServerActivity {
  serverActivity {
    ...Series
  }
}
    fragment Series on Activity {
  stepSeconds
  writesPerSecond
  latencyMs
  connections
}`) as unknown as TypedDocumentString<ServerActivityQuery, ServerActivityQueryVariables>;
export const RecordsDocument = new TypedDocumentString(`
    query Records($container: ID!, $collection: String!, $filter: Filter, $sort: [Sort!], $after: String, $skip: Int!, $first: Int!, $counted: Boolean!) {
  records(
    container: $container
    collection: $collection
    filter: $filter
    sort: $sort
    after: $after
    skip: $skip
    first: $first
  ) {
    items {
      ...WholeRecord
    }
    cursor
    hasMore
    count @include(if: $counted)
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
}`) as unknown as TypedDocumentString<RecordsQuery, RecordsQueryVariables>;
export const OneRecordDocument = new TypedDocumentString(`
    query OneRecord($container: ID!, $collection: String!, $id: ID!) {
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
}`) as unknown as TypedDocumentString<OneRecordQuery, OneRecordQueryVariables>;
export const HistoryDocument = new TypedDocumentString(`
    query History($container: ID!, $collection: String!, $id: ID!, $first: Int!) {
  auditLog(container: $container, collection: $collection, id: $id, first: $first) {
    items {
      record {
        ...WholeRecord
      }
      action
      changedAt
      subject
      deviceId
    }
    hasMore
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
}`) as unknown as TypedDocumentString<HistoryQuery, HistoryQueryVariables>;
export const RestoreRecordDocument = new TypedDocumentString(`
    mutation RestoreRecord($container: ID!, $collection: String!, $id: ID!, $version: Int!, $seen: Int) {
  restoreRecord(
    container: $container
    collection: $collection
    id: $id
    version: $version
    _version: $seen
  ) {
    record {
      _version
    }
  }
}
    `) as unknown as TypedDocumentString<RestoreRecordMutation, RestoreRecordMutationVariables>;
export const UndeleteRecordDocument = new TypedDocumentString(`
    mutation UndeleteRecord($container: ID!, $collection: String!, $id: ID!) {
  undeleteRecord(container: $container, collection: $collection, id: $id) {
    record {
      _version
    }
  }
}
    `) as unknown as TypedDocumentString<UndeleteRecordMutation, UndeleteRecordMutationVariables>;
export const TombstonesDocument = new TypedDocumentString(`
    query Tombstones($container: ID!, $collection: String!, $after: String) {
  tombstones(
    container: $container
    collection: $collection
    first: 50
    after: $after
  ) {
    items {
      id
      _version
      deletedAt
    }
    cursor
    hasMore
  }
}
    `) as unknown as TypedDocumentString<TombstonesQuery, TombstonesQueryVariables>;
export const CommitDocument = new TypedDocumentString(`
    mutation Commit($container: ID!, $changes: [Change!]!) {
  commit(container: $container, changes: $changes) {
    results {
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
}`) as unknown as TypedDocumentString<CommitMutation, CommitMutationVariables>;
export const EntriesDocument = new TypedDocumentString(`
    query Entries($container: ID!, $prefix: String, $after: String) {
  entries(container: $container, prefix: $prefix, first: 50, after: $after) {
    items {
      ...WholeEntry
    }
    cursor
    hasMore
  }
}
    fragment WholeEntry on Entry {
  key
  value
  _version
  _lastChangedAt
}`) as unknown as TypedDocumentString<EntriesQuery, EntriesQueryVariables>;
export const SetEntryDocument = new TypedDocumentString(`
    mutation SetEntry($container: ID!, $key: String!, $value: JSON, $version: Int) {
  setEntry(container: $container, key: $key, value: $value, _version: $version) {
    key
  }
}
    `) as unknown as TypedDocumentString<SetEntryMutation, SetEntryMutationVariables>;
export const DeleteEntryDocument = new TypedDocumentString(`
    mutation DeleteEntry($container: ID!, $key: String!, $version: Int) {
  deleteEntry(container: $container, key: $key, _version: $version)
}
    `) as unknown as TypedDocumentString<DeleteEntryMutation, DeleteEntryMutationVariables>;