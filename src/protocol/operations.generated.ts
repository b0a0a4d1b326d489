/** Internal type. DO NOT USE DIRECTLY. */
type Exact<T extends { [key: string]: unknown }> = { [K in keyof T]: T[K] };
/** Internal type. DO NOT USE DIRECTLY. */
export type Incremental<T> = T | { [P in keyof T]?: P extends ' $fragmentName' | '__typename' ? T[P] : never };
import type { Json } from '../core/model.ts';
export type Action =
  | 'CREATE'
  | 'DELETE'
  | 'READ'
  | 'UPDATE';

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

export type ContainerEventKind =
  | 'CHANGED'
  | 'CREATED'
  | 'REMOVED'
  | 'SETTINGS';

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

export type MutatorCall = {
  args?: Json | null | undefined;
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

export type Position = {
  container: string;
  /** Without it, the container's present revision. */
  revision?: number | null | undefined;
};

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

export type Scope = {
  collection: string;
  filter?: Filter | null | undefined;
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

export type RecordFieldsFragment = { collection: string, id: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number, _createdBy: string | null };

export type PageFieldsFragment = { cursor: string, hasMore: boolean, revision: number, lastSequence: number | null, items: Array<{ collection: string, id: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number, _createdBy: string | null }>, evicted: Array<{ collection: string, id: string }> };

export type DescriptionFieldsFragment = { id: string, kind: ContainerKind, template: string | null, role: Role, writableCollections: Array<string> | null, creator: string | null, syncSettings: { enabled: boolean, badging: boolean, conflictStrategy: ConflictStrategy, overrides: Array<{ collection: string | null, id: string | null, path: string | null, enabled: boolean }> }, collections: Array<{ name: string, conflictStrategy: ConflictStrategy | null, autoFilled: Json, mergeRules: Array<{ field: string, rule: MergeRule }>, relations: Array<{ name: string, kind: RelationKind, collection: string, field: string, through: string | null, otherField: string | null, onDelete: OnDelete }> }> };

export type DescribeQueryVariables = Exact<{
  container: string;
}>;


export type DescribeQuery = { container: { id: string, kind: ContainerKind, template: string | null, role: Role, writableCollections: Array<string> | null, creator: string | null, syncSettings: { enabled: boolean, badging: boolean, conflictStrategy: ConflictStrategy, overrides: Array<{ collection: string | null, id: string | null, path: string | null, enabled: boolean }> }, collections: Array<{ name: string, conflictStrategy: ConflictStrategy | null, autoFilled: Json, mergeRules: Array<{ field: string, rule: MergeRule }>, relations: Array<{ name: string, kind: RelationKind, collection: string, field: string, through: string | null, otherField: string | null, onDelete: OnDelete }> }> } | null };

export type OpenMutationVariables = Exact<{
  input: CreateContainerInput;
}>;


export type OpenMutation = { openContainer: { id: string, kind: ContainerKind, template: string | null, role: Role, writableCollections: Array<string> | null, creator: string | null, syncSettings: { enabled: boolean, badging: boolean, conflictStrategy: ConflictStrategy, overrides: Array<{ collection: string | null, id: string | null, path: string | null, enabled: boolean }> }, collections: Array<{ name: string, conflictStrategy: ConflictStrategy | null, autoFilled: Json, mergeRules: Array<{ field: string, rule: MergeRule }>, relations: Array<{ name: string, kind: RelationKind, collection: string, field: string, through: string | null, otherField: string | null, onDelete: OnDelete }> }> } };

export type PullQueryVariables = Exact<{
  container: string;
  scope?: Array<Scope> | Scope | null | undefined;
  cursor?: string | null | undefined;
  deviceId?: string | null | undefined;
  limit?: number | null | undefined;
}>;


export type PullQuery = { page: { cursor: string, hasMore: boolean, revision: number, lastSequence: number | null, items: Array<{ collection: string, id: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number, _createdBy: string | null }>, evicted: Array<{ collection: string, id: string }> } };

export type PullDeltaQueryVariables = Exact<{
  container: string;
  scope?: Array<Scope> | Scope | null | undefined;
  cursor: string;
  deviceId?: string | null | undefined;
  limit?: number | null | undefined;
}>;


export type PullDeltaQuery = { page: { cursor: string, hasMore: boolean, revision: number, lastSequence: number | null, items: Array<{ collection: string, id: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number, _createdBy: string | null }>, evicted: Array<{ collection: string, id: string }> } };

export type FollowSubscriptionVariables = Exact<{
  container: string;
  scope?: Array<Scope> | Scope | null | undefined;
  cursor?: string | null | undefined;
  deviceId?: string | null | undefined;
}>;


export type FollowSubscription = { page: { cursor: string, hasMore: boolean, revision: number, lastSequence: number | null, items: Array<{ collection: string, id: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number, _createdBy: string | null }>, evicted: Array<{ collection: string, id: string }> } };

export type PushMutationVariables = Exact<{
  container: string;
  deviceId: string;
  commits: Array<DeviceCommit> | DeviceCommit;
}>;


export type PushMutation = { push: Array<{ error: { code: ErrorCode, message: string, changeIndex: number | null, record: { collection: string, id: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number, _createdBy: string | null } | null } | null, results: Array<{ record: { _version: number, _deleted: boolean }, conflicts: Array<{ field: string, rule: MergeRule, kept: Json | null, lost: Json | null, keptIsAbsent: boolean, lostIsAbsent: boolean }> }> }> };

export type DismissMutationVariables = Exact<{
  container: string;
  deviceId: string;
  sequences: Array<number> | number;
}>;


export type DismissMutation = { dismissRejections: boolean };

export type CatalogSubscriptionVariables = Exact<{ [key: string]: never; }>;


export type CatalogSubscription = { event: { container: string, kind: ContainerEventKind, revision: number } };

export type NoticesSubscriptionVariables = Exact<{
  positions: Array<Position> | Position;
}>;


export type NoticesSubscription = { event: { container: string, kind: ContainerEventKind, revision: number } };

export type AwaitQueryVariables = Exact<{
  positions: Array<Position> | Position;
  seconds?: number | null | undefined;
}>;


export type AwaitQuery = { events: Array<{ container: string, kind: ContainerEventKind, revision: number }> };

export type GetQueryVariables = Exact<{
  container: string;
  collection: string;
  id: string;
}>;


export type GetQuery = { record: { collection: string, id: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number, _createdBy: string | null } | null };

export type FindQueryVariables = Exact<{
  container: string;
  collection: string;
  filter?: Filter | null | undefined;
  sort?: Array<Sort> | Sort | null | undefined;
  skip?: number | null | undefined;
  first?: number | null | undefined;
  after?: string | null | undefined;
  counted: boolean;
}>;


export type FindQuery = { records: { cursor: string | null, hasMore: boolean, count?: number, items: Array<{ collection: string, id: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number, _createdBy: string | null }> } };

export type SummarizeQueryVariables = Exact<{
  container: string;
  collection: string;
  filter?: Filter | null | undefined;
  groupBy?: Array<string> | string | null | undefined;
  field?: string | null | undefined;
}>;


export type SummarizeQuery = { aggregate: Array<{ group: Json, count: number, sum: Json | null, min: Json | null, max: Json | null, avg: number | null }> };

export type CommitMutationVariables = Exact<{
  container: string;
  baseRevision?: number | null | undefined;
  changes: Array<Change> | Change;
}>;


export type CommitMutation = { commit: { results: Array<{ record: { collection: string, id: string, data: Json, _version: number, _deleted: boolean, _createdAt: number, _lastChangedAt: number, _createdBy: string | null }, conflicts: Array<{ field: string, rule: MergeRule, kept: Json | null, lost: Json | null, keptIsAbsent: boolean, lostIsAbsent: boolean }> }> } };

export type DeleteWhereMutationVariables = Exact<{
  container: string;
  collection: string;
  filter: Filter;
}>;


export type DeleteWhereMutation = { deleteRecords: number };

export type ConfigureMutationVariables = Exact<{
  container: string;
  collection: string;
  input: CollectionInput;
}>;


export type ConfigureMutation = { configureCollection: { name: string } };

export type UpdateSettingsMutationVariables = Exact<{
  container: string;
  input: SyncSettingsInput;
}>;


export type UpdateSettingsMutation = { updateSyncSettings: { id: string } };

export type SignInMutationVariables = Exact<{
  secret: string;
}>;


export type SignInMutation = { signInAnonymously: { token: string } };

export type CreateMutationVariables = Exact<{
  input: CreateContainerInput;
}>;


export type CreateMutation = { createContainer: { id: string, kind: ContainerKind, template: string | null, role: Role, writableCollections: Array<string> | null, creator: string | null, syncSettings: { enabled: boolean, badging: boolean, conflictStrategy: ConflictStrategy, overrides: Array<{ collection: string | null, id: string | null, path: string | null, enabled: boolean }> }, collections: Array<{ name: string, conflictStrategy: ConflictStrategy | null, autoFilled: Json, mergeRules: Array<{ field: string, rule: MergeRule }>, relations: Array<{ name: string, kind: RelationKind, collection: string, field: string, through: string | null, otherField: string | null, onDelete: OnDelete }> }> } };

export type ContainersQueryVariables = Exact<{
  after?: string | null | undefined;
}>;


export type ContainersQuery = { containers: { cursor: string | null, hasMore: boolean, items: Array<{ id: string, ref: string, title: string | null, kind: ContainerKind, template: string | null, role: Role, createdAt: number }> } };

export type ViewerQueryVariables = Exact<{ [key: string]: never; }>;


export type ViewerQuery = { viewer: { kind: CallerKind, appId: string, subject: string | null, groups: Array<string> } };

export type CallFunctionMutationVariables = Exact<{
  name: string;
  args?: Json | null | undefined;
}>;


export type CallFunctionMutation = { callFunction: Json | null };

type Typed<Result, Variables> = string & { __apiType?: (variables: Variables) => Result };
export const DescribeDocument: Typed<DescribeQuery, DescribeQueryVariables> = "fragment DescriptionFields on Container{id kind template role writableCollections creator syncSettings{enabled badging conflictStrategy overrides{collection id path enabled}}collections{name conflictStrategy autoFilled mergeRules{field rule}relations{name kind collection field through otherField onDelete}}}query Describe($container:ID!){container(container:$container){...DescriptionFields}}";
export const OpenDocument: Typed<OpenMutation, OpenMutationVariables> = "fragment DescriptionFields on Container{id kind template role writableCollections creator syncSettings{enabled badging conflictStrategy overrides{collection id path enabled}}collections{name conflictStrategy autoFilled mergeRules{field rule}relations{name kind collection field through otherField onDelete}}}mutation Open($input:CreateContainerInput!){openContainer(input:$input){...DescriptionFields}}";
export const PullDocument: Typed<PullQuery, PullQueryVariables> = "fragment RecordFields on Record{collection id data _version _deleted _createdAt _lastChangedAt _createdBy}fragment PageFields on SyncPage{items{...RecordFields}evicted{collection id}cursor hasMore revision lastSequence}query Pull($container:ID!$scope:[Scope!]$cursor:String$deviceId:ID$limit:Int){page:baseSync(container:$container scope:$scope cursor:$cursor deviceId:$deviceId limit:$limit){...PageFields}}";
export const PullDeltaDocument: Typed<PullDeltaQuery, PullDeltaQueryVariables> = "fragment RecordFields on Record{collection id data _version _deleted _createdAt _lastChangedAt _createdBy}fragment PageFields on SyncPage{items{...RecordFields}evicted{collection id}cursor hasMore revision lastSequence}query PullDelta($container:ID!$scope:[Scope!]$cursor:String!$deviceId:ID$limit:Int){page:deltaSync(container:$container scope:$scope cursor:$cursor deviceId:$deviceId limit:$limit){...PageFields}}";
export const FollowDocument: Typed<FollowSubscription, FollowSubscriptionVariables> = "fragment RecordFields on Record{collection id data _version _deleted _createdAt _lastChangedAt _createdBy}fragment PageFields on SyncPage{items{...RecordFields}evicted{collection id}cursor hasMore revision lastSequence}subscription Follow($container:ID!$scope:[Scope!]$cursor:String$deviceId:ID){page:changes(container:$container scope:$scope cursor:$cursor deviceId:$deviceId){...PageFields}}";
export const PushDocument: Typed<PushMutation, PushMutationVariables> = "fragment RecordFields on Record{collection id data _version _deleted _createdAt _lastChangedAt _createdBy}mutation Push($container:ID!$deviceId:ID!$commits:[DeviceCommit!]!){push(container:$container deviceId:$deviceId commits:$commits){error{code message changeIndex record{...RecordFields}}results{record{_version _deleted}conflicts{field rule kept lost keptIsAbsent lostIsAbsent}}}}";
export const DismissDocument: Typed<DismissMutation, DismissMutationVariables> = "mutation Dismiss($container:ID!$deviceId:ID!$sequences:[Count!]!){dismissRejections(container:$container deviceId:$deviceId sequences:$sequences)}";
export const CatalogDocument: Typed<CatalogSubscription, CatalogSubscriptionVariables> = "subscription Catalog{event:containersChanged{container kind revision}}";
export const NoticesDocument: Typed<NoticesSubscription, NoticesSubscriptionVariables> = "subscription Notices($positions:[Position!]!){event:containerChanged(positions:$positions){container kind revision}}";
export const AwaitDocument: Typed<AwaitQuery, AwaitQueryVariables> = "query Await($positions:[Position!]!$seconds:Int){events:awaitChanges(positions:$positions timeoutSeconds:$seconds){container kind revision}}";
export const GetDocument: Typed<GetQuery, GetQueryVariables> = "fragment RecordFields on Record{collection id data _version _deleted _createdAt _lastChangedAt _createdBy}query Get($container:ID!$collection:String!$id:ID!){record(container:$container collection:$collection id:$id){...RecordFields}}";
export const FindDocument: Typed<FindQuery, FindQueryVariables> = "fragment RecordFields on Record{collection id data _version _deleted _createdAt _lastChangedAt _createdBy}query Find($container:ID!$collection:String!$filter:Filter$sort:[Sort!]$skip:Int$first:Int$after:String$counted:Boolean!){records(container:$container collection:$collection filter:$filter sort:$sort skip:$skip first:$first after:$after){items{...RecordFields}cursor hasMore count@include(if:$counted)}}";
export const SummarizeDocument: Typed<SummarizeQuery, SummarizeQueryVariables> = "query Summarize($container:ID!$collection:String!$filter:Filter$groupBy:[String!]$field:String){aggregate(container:$container collection:$collection filter:$filter groupBy:$groupBy field:$field){group count sum min max avg}}";
export const CommitDocument: Typed<CommitMutation, CommitMutationVariables> = "fragment RecordFields on Record{collection id data _version _deleted _createdAt _lastChangedAt _createdBy}mutation Commit($container:ID!$baseRevision:Count$changes:[Change!]!){commit(container:$container baseRevision:$baseRevision changes:$changes){results{record{...RecordFields}conflicts{field rule kept lost keptIsAbsent lostIsAbsent}}}}";
export const DeleteWhereDocument: Typed<DeleteWhereMutation, DeleteWhereMutationVariables> = "mutation DeleteWhere($container:ID!$collection:String!$filter:Filter!){deleteRecords(container:$container collection:$collection filter:$filter)}";
export const ConfigureDocument: Typed<ConfigureMutation, ConfigureMutationVariables> = "mutation Configure($container:ID!$collection:String!$input:CollectionInput!){configureCollection(container:$container collection:$collection input:$input){name}}";
export const UpdateSettingsDocument: Typed<UpdateSettingsMutation, UpdateSettingsMutationVariables> = "mutation UpdateSettings($container:ID!$input:SyncSettingsInput!){updateSyncSettings(container:$container input:$input){id}}";
export const SignInDocument: Typed<SignInMutation, SignInMutationVariables> = "mutation SignIn($secret:String!){signInAnonymously(secret:$secret){token}}";
export const CreateDocument: Typed<CreateMutation, CreateMutationVariables> = "fragment DescriptionFields on Container{id kind template role writableCollections creator syncSettings{enabled badging conflictStrategy overrides{collection id path enabled}}collections{name conflictStrategy autoFilled mergeRules{field rule}relations{name kind collection field through otherField onDelete}}}mutation Create($input:CreateContainerInput!){createContainer(input:$input){...DescriptionFields}}";
export const ContainersDocument: Typed<ContainersQuery, ContainersQueryVariables> = "query Containers($after:String){containers(after:$after){items{id ref title kind template role createdAt}cursor hasMore}}";
export const ViewerDocument: Typed<ViewerQuery, ViewerQueryVariables> = "query Viewer{viewer{kind appId subject groups}}";
export const CallFunctionDocument: Typed<CallFunctionMutation, CallFunctionMutationVariables> = "mutation CallFunction($name:String!$args:JSON){callFunction(name:$name args:$args)}";
