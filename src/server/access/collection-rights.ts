import type { JsonObject } from "../../core/model.ts";
import { getField } from "../../core/values.ts";
import type { CallerFacts } from "./caller.ts";
import { groupNames, namesIn, ownerNames } from "./claims.ts";
import { readerKey } from "./former-readers.ts";
import type { Action, CollectionRules, Rule } from "./row-rules.ts";

/** The actions that a rule gives one caller: on every record, or where `field` holds one of `names`. */
interface Permit {
  actions: readonly Action[];
  field: string | null;
  names: ReadonlySet<string>;
}

function permitsFrom(rule: Rule, user: CallerFacts | null): Permit[] {
  const { allow, actions, field, claim } = rule;
  const always = [{ actions, field: null, names: new Set<string>() }];
  if (allow === "PUBLIC") return always;
  if (user === null) return [];
  if (allow === "USERS") return always;
  const names = new Set(allow === "OWNER" ? ownerNames(user, claim) : groupNames(user, claim));
  if (field === null) return rule.groups.some((group) => names.has(group)) ? always : [];
  return names.size > 0 ? [{ actions, field, names }] : [];
}

/** One collection's row rules, as they bear on one caller below OWNER. */
export class CollectionRights {
  readonly readsAll: boolean;
  readonly #permits: Permit[];
  #readerKeys: ReadonlySet<string> | undefined;

  /** `user` is null for a caller that is not a signed-in user of the container's own app. */
  constructor(
    private readonly collection: string,
    readonly rules: CollectionRules,
    user: CallerFacts | null,
  ) {
    this.#permits = rules.rules.flatMap((rule) => permitsFrom(rule, user));
    this.readsAll = this.#permits.some(({ actions, field }) => field === null && actions.includes("READ"));
  }

  allows(action: Action, data: JsonObject): boolean {
    for (const { actions, field, names } of this.#permits) {
      if (!actions.includes(action)) continue;
      if (field === null) return true;
      const value = getField(data, field);
      if (typeof value === "string" ? names.has(value) : namesIn(value).some((name) => names.has(name))) return true;
    }
    return false;
  }

  /** The keys under which records name this caller as a reader. */
  get readerKeys(): ReadonlySet<string> {
    this.#readerKeys ??= new Set(
      this.#permits.flatMap(({ actions, field, names }) =>
        field !== null && actions.includes("READ")
          ? [...names].map((name) => readerKey(this.collection, field, name))
          : [],
      ),
    );
    return this.#readerKeys;
  }

  /** A changed field that gives out an action which the caller lacks, such as `owner` in the hands of an editor. */
  overreach(before: JsonObject, after: JsonObject): string | undefined {
    for (const { field, actions } of this.rules.rules) {
      if (field === null) continue;
      const [was, is] = [getField(before, field), getField(after, field)];
      if (was === is || JSON.stringify(namesIn(was)) === JSON.stringify(namesIn(is))) continue;
      if (actions.some((action) => action !== "CREATE" && !this.allows(action, before))) return field;
    }
    return undefined;
  }
}
