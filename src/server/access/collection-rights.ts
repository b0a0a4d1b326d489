import { TidemarkError } from "../../core/errors.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { CallerFacts } from "./caller.ts";
import { groupNames, ownerNames } from "./claims.ts";
import { readerKey } from "./former-readers.ts";
import { idAt, inheritedBy, isInherited, namesFrom } from "./inheritance.ts";
import type { Action, CollectionRules, NameSource, Rule } from "./row-rules.ts";

/** The actions that a rule gives one caller: on every record, or where the source holds one of `names`. */
interface Permit {
  actions: readonly Action[];
  source: NameSource | null;
  names: ReadonlySet<string>;
}

function permitsFrom(rule: Rule, user: CallerFacts | null): Permit[] {
  const { allow, actions, source, claim } = rule;
  const always = [{ actions, source: null, names: new Set<string>() }];
  if (allow === "PUBLIC") return always;
  if (user === null) return [];
  if (allow === "USERS") return always;
  const names = new Set(allow === "OWNER" ? ownerNames(user, claim) : groupNames(user, claim));
  if (source === null) return rule.groups.some((group) => names.has(group)) ? always : [];
  return names.size > 0 ? [{ actions, source, names }] : [];
}

/** One collection's row rules, as they bear on one caller below OWNER. */
export class CollectionRights {
  readonly readsAll: boolean;
  readonly #permits: Permit[];
  #readerKeys: ReadonlySet<string> | undefined;

  /**
   * `user` is null for a caller that is not a signed-in user of the container's own app. `rebuilding` is the
   * generation of a deploy for which what records inherit is still being rebuilt.
   */
  constructor(
    private readonly collection: string,
    readonly rules: CollectionRules,
    user: CallerFacts | null,
    private readonly rebuilding: number | undefined,
  ) {
    const follows = ({ source }: Permit) => Number(source !== null && source.steps.length > 0);
    this.#permits = rules.rules.flatMap((rule) => permitsFrom(rule, user)).sort((a, b) => follows(a) - follows(b));
    this.readsAll = this.#permits.some(({ actions, source }) => source === null && actions.includes("READ"));
  }

  allows(action: Action, record: StoredRecord): boolean {
    for (const permit of this.#permits) if (permit.actions.includes(action) && this.#holds(permit, record)) return true;
    return false;
  }

  /** Whether a rule that follows a relation gives the caller anything on the record. */
  isNamedByAncestor(record: StoredRecord): boolean {
    return this.#permits.some((permit) => permit.source?.steps.length && this.#holds(permit, record));
  }

  /** The keys under which records name this caller as a reader. */
  get readerKeys(): ReadonlySet<string> {
    this.#readerKeys ??= new Set(
      this.#permits.flatMap(({ actions, source, names }) =>
        source !== null && actions.includes("READ")
          ? [...names].map((name) => readerKey(this.collection, source, name))
          : [],
      ),
    );
    return this.#readerKeys;
  }

  /** A changed field that gives out an action which the caller lacks, such as `owner` in the hands of an editor. */
  overreach(before: StoredRecord, after: StoredRecord): string | undefined {
    for (const { source, actions } of this.rules.rules) {
      if (source === null || !differsAt(source, before, after)) continue;
      const isLacking = actions.some((action) => action !== "CREATE" && !this.allows(action, before));
      if (isLacking) return source.steps[0]?.field ?? source.field;
    }
    return undefined;
  }

  /** A changed field that puts the record under a parent where the caller could not have created it. */
  intrusion(before: StoredRecord, after: StoredRecord): string | undefined {
    for (const { steps } of this.rules.followed) {
      const [step] = steps;
      const parent = step && idAt(after, step);
      if (step && parent !== undefined && parent !== idAt(before, step) && !this.allows("CREATE", after))
        return step.field;
    }
    return undefined;
  }

  #holds({ source, names }: Permit, record: StoredRecord): boolean {
    if (source === null) return true;
    const isUnsure = this.rebuilding !== undefined && isInherited(record, source);
    if (isUnsure && inheritedBy(record).generation !== this.rebuilding) {
      const message = "This container's row rules are being brought up to date with a deploy. Send the request again.";
      throw new TidemarkError("UNAVAILABLE", message, { reason: "CATCHING_UP", retryAfterMs: 250 });
    }
    return namesFrom(record, source).some((name) => names.has(name));
  }
}

/** Looks only at the record's own fields. */
function differsAt(source: NameSource, before: StoredRecord, after: StoredRecord): boolean {
  const [step] = source.steps;
  if (step) return idAt(before, step) !== idAt(after, step);
  return JSON.stringify(namesFrom(before, source)) !== JSON.stringify(namesFrom(after, source));
}
