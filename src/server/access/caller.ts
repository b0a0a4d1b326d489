import type { Change, Json, JsonObject, Role } from "../../core/model.ts";
import type { Container } from "../store/container.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { AppView } from "../store/template.ts";

/** Who is asking. Sync, queries and files know access only through `Caller` and `Rights`. */
export interface Caller {
  readonly appId: string;
  readonly subject: string | null;
  readonly groups: readonly string[];
  /** The same for every credential of one user, or of one app. Device ids belong to it. */
  readonly identity: string;
  /** The version of its app that the caller says it runs. Null stands for the deployed one. */
  readonly appVersion: number | null;
  /** Pure and quick. Throws UNAUTHENTICATED once the credential has expired or been revoked. */
  rightsIn(container: Container): Rights;
}

export type CallerKind = "ADMIN" | "APP" | "USER" | "PUBLIC";

/** What grants and row rules are matched against. */
export interface CallerFacts extends Pick<Caller, "appId" | "subject" | "groups"> {
  readonly kind: CallerKind;
  readonly claims: JsonObject;
  /** For a narrowed token: its role for each container id or alias. */
  readonly reach: ReadonlyMap<string, Role> | null;
  /** The same, for roles that a token has on top of its user's own. */
  readonly extraReach: ReadonlyMap<string, Role> | null;
}

/** What one caller may do in one container, as of one `configVersion`. */
export interface Rights {
  readonly role: Role;
  /** False if the caller's token, user or app has opted out of sync. */
  readonly syncAllowed: boolean;
  /** In a container that follows a template: its records at the caller's version of the app. */
  readonly view?: AppView | undefined;
  /** The `_createdBy` of the records that the caller creates. Null unless it is a user of the container's own app. */
  readonly creator: string | null;
  /** Equal for callers that can read the same records. When it changes, cursors expire. */
  readonly digest: string;
  /** True if row rules hide no record of the collection (or, without one, of the container) from the caller. */
  readsAll(collection?: string): boolean;
  /** False if no record of the collection could ever be readable. */
  readsAny(collection: string): boolean;
  canRead(record: StoredRecord): boolean;
  /** Whether the caller could read the record at some position from `since` on. */
  couldRead(record: StoredRecord, since: number): boolean;
  /** For a record that the caller can read: whether it could at `since` too, and only its readers have changed since. */
  hadAlready(record: StoredRecord, since: number): boolean;
  /** Whether the record's ancestors give the caller any right on it, or the caller needs none. */
  isNamedByAncestor(record: StoredRecord): boolean;
  /** The owner fields that a record created by this caller gets, unless it has them. */
  autoFilled(collection: string): JsonObject;
  /** Before the merge: throws if the change is not allowed on `current`, else returns it, with owners filled in. */
  admit(change: Change, current: StoredRecord | undefined): Change;
  /** After the merge: throws if the result is not allowed. */
  approve(before: StoredRecord | undefined, after: StoredRecord): void;
}

/** The `formerReaders` to store with `after`. Called for every write, whoever makes it. */
export type TrackReaders = (container: Container, before: StoredRecord, after: StoredRecord) => Json;
