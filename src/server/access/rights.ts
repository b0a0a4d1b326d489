import { quote, TidemarkError } from "../../core/errors.ts";
import type { Change, RecordKey, Role } from "../../core/model.ts";
import type { Container } from "../store/container.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { Rights } from "./caller.ts";
import { own, ownerNames } from "./claims.ts";
import { CollectionRights } from "./collection-rights.ts";
import { formerReadersOf } from "./former-readers.ts";
import { forbidden } from "./refusals.ts";
import { type Action, type CollectionRules, rulesOf } from "./row-rules.ts";
import { fingerprint } from "./secrets.ts";
import type { VerifiedCaller } from "./verified-caller.ts";

function named({ collection, id }: RecordKey): string {
  return quote(`${collection}/${id}`);
}

function notAllowed(action: Action, record: RecordKey): TidemarkError {
  return forbidden(`No row rule lets you ${action.toLowerCase()} record ${named(record)}.`);
}

export class ContainerRights implements Rights {
  /** The collections whose row rules bind the caller. */
  readonly ruled = new Map<string, CollectionRights>();
  readonly #rules: ReadonlyMap<string, CollectionRules>;
  readonly #user: VerifiedCaller | null;
  readonly #readsEverything: boolean;
  #digest: string | undefined;

  constructor(
    caller: VerifiedCaller,
    container: Container,
    readonly role: Role,
    readonly syncAllowed: boolean,
  ) {
    this.#rules = rulesOf(container.config);
    // Another app's "alice" is not this app's.
    this.#user = caller.kind === "USER" && caller.appId === container.appId ? caller : null;
    if (role === "VIEWER" || role === "EDITOR") {
      for (const [name, rules] of this.#rules) this.ruled.set(name, new CollectionRights(name, rules, this.#user));
    }
    this.#readsEverything = role !== "NONE" && [...this.ruled.values()].every(({ readsAll }) => readsAll);
  }

  get digest(): string {
    if (this.role === "NONE") return "none";
    if (this.#readsEverything) return "all";
    this.#digest ??= fingerprint(
      [...this.ruled]
        .filter(([, { readsAll }]) => !readsAll)
        .map(([name, { rules, readerKeys }]) => [name, rules.readersSince, [...readerKeys].sort()]),
    );
    return this.#digest;
  }

  readsAll(collection?: string): boolean {
    if (this.#readsEverything) return true;
    return this.role !== "NONE" && collection !== undefined && (this.ruled.get(collection)?.readsAll ?? true);
  }

  canRead(record: StoredRecord): boolean {
    return (
      this.readsAll(record.collection) || (this.ruled.get(record.collection)?.allows("READ", record.data) ?? false)
    );
  }

  couldRead(record: StoredRecord, since: number): boolean {
    if (this.canRead(record)) return true;
    const keys = this.ruled.get(record.collection)?.readerKeys;
    const former = keys?.size ? formerReadersOf(record) : null;
    if (!keys || !former) return false;
    if (former.lost.some(([reader, position]) => position > since && keys.has(reader))) return true;
    if (former.forgottenThrough <= since) return false;
    // Naming the record might reveal it, and leaving it out might strand a copy.
    throw new TidemarkError("CURSOR_EXPIRED", "Too much sharing has changed since this cursor. Run a base sync.", {
      reason: "ACCESS_CHANGED",
    });
  }

  admit(change: Change, current: StoredRecord | undefined): Change {
    const rights = this.ruled.get(change.collection);
    if (rights && current) this.#admitOver(rights, change, current);
    const creates = change.op === "CREATE" || (change.op === "UPSERT" && (!current || current._deleted));
    return creates ? this.#withOwners(change) : change;
  }

  approve(before: StoredRecord | undefined, after: StoredRecord): void {
    const rights = this.ruled.get(after.collection);
    if (!rights || after._deleted) return;
    if (!before || before._deleted) {
      if (!rights.allows("CREATE", after.data)) throw notAllowed("CREATE", after);
      return;
    }
    const field = rights.overreach(before.data, after.data);
    if (field !== undefined) {
      throw forbidden(`You cannot change ${quote(field)} of record ${named(after)}: it gives rights that you lack.`);
    }
  }

  #admitOver(rights: CollectionRights, change: Change, current: StoredRecord): void {
    const { op } = change;
    const readable = this.canRead(current);
    if (op !== "CREATE" && !(op === "UPSERT" && current._deleted)) {
      const action = op === "DELETE" ? "DELETE" : "UPDATE";
      if (!rights.allows(action, current.data)) {
        if (readable || op === "UPSERT") throw notAllowed(action, current);
        throw new TidemarkError("NOT_FOUND", `Record ${named(current)} does not exist.`);
      }
    }
    // Whether a condition holds would tell what the record contains.
    if (!readable && change.condition) {
      throw forbidden(`A condition needs the right to read record ${named(current)}.`);
    }
  }

  #withOwners(change: Change): Change {
    let { set } = change;
    if (this.#user === null) return change;
    for (const { fills, field, claim } of this.#rules.get(change.collection)?.rules ?? []) {
      if (!fills || field === null || (set && own(set, field) != null)) continue;
      const [owner] = ownerNames(this.#user, claim);
      if (owner !== undefined) set = { ...set, [field]: owner };
    }
    return set === change.set ? change : { ...change, set };
  }
}
