import { recordName } from "../../core/change.ts";
import { quote, TidemarkError } from "../../core/errors.ts";
import type { Change, JsonObject, RecordKey, Role } from "../../core/model.ts";
import { getField, setField } from "../../core/values.ts";
import type { Container } from "../store/container.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { AppView } from "../store/template.ts";
import type { CallerFacts, Rights } from "./caller.ts";
import { ownerNames } from "./claims.ts";
import { CollectionRights } from "./collection-rights.ts";
import { formerReadersOf, regroupingOf } from "./former-readers.ts";
import { higherRole, type Roles } from "./grants.ts";
import { INHERITED_PART, isAttachment, ruledCollection } from "./inheritance.ts";
import { forbidden } from "./refusals.ts";
import { type Action, type CollectionRules, rulesOf } from "./row-rules.ts";
import { fingerprint } from "./secrets.ts";

function named({ collection, id }: RecordKey): string {
  return quote(`${collection}/${id}`);
}

function notAllowed(action: Action, record: RecordKey): TidemarkError {
  return forbidden(`No row rule lets you ${action.toLowerCase()} record ${named(record)}.`);
}

export class ContainerRights implements Rights {
  /** The highest role that the caller has anywhere in the container. */
  readonly role: Role;
  view: AppView | undefined;
  /** The collections that the caller reaches, and whose row rules bind it. */
  readonly ruled = new Map<string, CollectionRights>();
  readonly #rules: ReadonlyMap<string, CollectionRules>;
  readonly #user: CallerFacts | null;
  readonly #readsEverything: boolean;
  #digest: string | undefined;

  constructor(
    caller: CallerFacts,
    container: Container,
    private readonly roles: Roles,
    readonly syncAllowed: boolean,
  ) {
    this.role = [...roles.byCollection.values()].reduce((a, b) => higherRole(a, b), roles.whole);
    this.#rules = rulesOf(container.config);
    // Another app's "alice" is not this app's.
    this.#user = caller.kind === "USER" && caller.appId === container.appId ? caller : null;
    const rebuilding = container.catchingUp?.has(INHERITED_PART) ? container.progress?.generation : undefined;
    for (const [name, rules] of this.role === "OWNER" ? [] : this.#rules) {
      if (this.#roleIn(name) !== "NONE")
        this.ruled.set(name, new CollectionRights(name, rules, this.#user, rebuilding));
    }
    this.#readsEverything = roles.whole !== "NONE" && [...this.ruled.values()].every(({ readsAll }) => readsAll);
  }

  get creator(): string | null {
    return this.#user?.subject ?? null;
  }

  get digest(): string {
    if (this.#readsEverything) return "all";
    const { whole, byCollection } = this.roles;
    this.#digest ??= fingerprint([
      whole === "NONE" ? [...byCollection.keys()].filter((name) => this.#roleIn(name) !== "NONE").sort() : null,
      [...this.ruled]
        .filter(([, { readsAll }]) => !readsAll)
        .map(([name, { rules, readerKeys }]) => [name, rules.readersSince, [...readerKeys].sort()]),
    ]);
    return this.#digest;
  }

  readsAll(collection?: string): boolean {
    if (this.#readsEverything) return true;
    if (collection === undefined || isAttachment({ collection })) return false;
    return this.ruled.get(collection)?.readsAll ?? this.#roleIn(collection) !== "NONE";
  }

  readsAny(collection: string): boolean {
    if (isAttachment({ collection })) return this.role !== "NONE";
    return this.readsAll(collection) || (this.ruled.get(collection)?.readerKeys.size ?? 0) > 0;
  }

  canRead(record: StoredRecord): boolean {
    if (this.#readsEverything) return true;
    const collection = ruledCollection(record);
    if (this.readsAll(collection)) return true;
    const rights = this.ruled.get(collection);
    if (!rights || (isAttachment(record) && !rights.rules.hasAttachments)) return false;
    return rights.allows("READ", record);
  }

  couldRead(record: StoredRecord, since: number): boolean {
    if (this.canRead(record)) return true;
    const keys = this.ruled.get(ruledCollection(record))?.readerKeys;
    const former = keys?.size ? formerReadersOf(record) : null;
    if (!keys || !former) return false;
    if (former.lost.some(([reader, position]) => position > since && keys.has(reader))) return true;
    if (former.forgottenThrough <= since) return false;
    // Naming the record might reveal it, and leaving it out might strand a copy.
    throw new TidemarkError("CURSOR_EXPIRED", "Too much sharing has changed since this cursor. Run a base sync.", {
      reason: "ACCESS_CHANGED",
    });
  }

  hadAlready(record: StoredRecord, since: number): boolean {
    const regrouping = record.row.inherited == null ? undefined : regroupingOf(record);
    if (!regrouping || regrouping.unchangedSince > since) return false;
    const collection = ruledCollection(record);
    const keys = this.readsAll(collection) ? undefined : this.ruled.get(collection)?.readerKeys;
    return !regrouping.gained.some(([reader, position]) => position > since && keys?.has(reader));
  }

  isNamedByAncestor(record: StoredRecord): boolean {
    return this.role === "OWNER" || (this.ruled.get(record.collection)?.isNamedByAncestor(record) ?? false);
  }

  autoFilled(collection: string): JsonObject {
    const filled: JsonObject = {};
    if (this.#user === null) return filled;
    for (const { fills, source, claim } of this.#rules.get(collection)?.rules ?? []) {
      if (fills && source !== null && !Object.hasOwn(filled, source.field))
        setField(filled, source.field, ownerNames(this.#user, claim)[0]);
    }
    return filled;
  }

  admit(change: Change, current: StoredRecord | undefined): Change {
    if (isAttachment(change)) return this.#admitAttachment(change, current);
    const role = this.#roleIn(change.collection);
    if (role === "NONE" || role === "VIEWER") {
      throw forbidden(`Writing to ${quote(change.collection)} needs the role EDITOR there; yours is ${role}.`);
    }
    const creates = change.op === "CREATE" || (change.op === "UPSERT" && (!current || current._deleted));
    const rights = this.ruled.get(change.collection);
    if (!rights || !current) return creates ? this.#withOwners(change) : change;

    const readable = this.canRead(current);
    const action = change.op === "DELETE" ? "DELETE" : "UPDATE";
    if (!creates && ((current._deleted && !readable) || !rights.allows(action, current))) {
      if (readable || change.op === "UPSERT") throw notAllowed(action, current);
      throw new TidemarkError("NOT_FOUND", `${recordName(change)} does not exist.`);
    }
    // Whether a condition holds would tell what the record contains.
    if (!readable && change.condition) throw forbidden(`A condition needs the right to read record ${named(current)}.`);
    if (!creates) return change;
    // A stale upsert could revive a tombstone with its last fields, which are not this caller's to see.
    return this.#withOwners(readable ? change : { ...change, _version: null });
  }

  approve(before: StoredRecord | undefined, after: StoredRecord): void {
    const rights = this.ruled.get(after.collection);
    if (!rights || after._deleted) return;
    if (!before || before._deleted) {
      if (!rights.allows("CREATE", after)) throw notAllowed("CREATE", after);
      return;
    }
    const field = rights.overreach(before, after);
    if (field !== undefined) {
      throw forbidden(`You cannot change ${quote(field)} of record ${named(after)}: it gives rights that you lack.`);
    }
    const moved = rights.intrusion(before, after);
    if (moved !== undefined) {
      throw forbidden(
        `You cannot change ${quote(moved)} of record ${named(after)}: no row rule lets you create it there.`,
      );
    }
  }

  /** The right to change the record that it is attached to is checked with the whole commit, which may create that. */
  #admitAttachment(change: Change, current: StoredRecord | undefined): Change {
    if (this.role === "NONE" || this.role === "VIEWER") {
      throw forbidden(`Changing attachments needs the role EDITOR; yours is ${this.role}.`);
    }
    if (!current || this.canRead(current)) return change;
    if (change.op === "CREATE" || change.op === "UPSERT") throw notAllowed("CREATE", current);
    throw new TidemarkError("NOT_FOUND", `${recordName(change)} does not exist.`);
  }

  #roleIn(collection: string): Role {
    return higherRole(this.roles.whole, this.roles.byCollection.get(collection));
  }

  #withOwners(change: Change): Change {
    let { set } = change;
    for (const [field, owner] of Object.entries(this.autoFilled(change.collection))) {
      if (!set || getField(set, field) == null) set = { ...set, [field]: owner };
    }
    return set === change.set ? change : { ...change, set };
  }
}
