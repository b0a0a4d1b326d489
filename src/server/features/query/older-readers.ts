// A query from an older version of an app names fields as that version does.
import { cannotMigrate } from "../../../core/definition/migrations/edits.ts";
import { quote } from "../../../core/errors.ts";
import { compileFilter } from "../../../core/filter.ts";
import type { Limits } from "../../../core/limits.ts";
import type { Filter, JsonObject, Sort } from "../../../core/model.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import type { Selection } from "./reading/page.ts";

/** Puts the arguments that a caller sent about one collection in the deployed version's terms. */
export class SentQuery {
  constructor(
    private readonly opened: Opened,
    private readonly collection: string,
    private readonly limits: Limits,
  ) {}

  /** A filter on a field that was removed or converted is tested on each record, as the caller would read it. */
  selection(filter: Filter | null | undefined): Pick<Selection, "filter" | "where"> {
    const { view } = this.opened.rights;
    const carried = this.#carry(filter);
    if (!view || carried !== undefined) return { filter: carried };
    const matches = compileFilter(filter, this.limits);
    return { filter: null, where: (record) => matches(view.show(record)) };
  }

  filter(filter: Filter | null | undefined): Filter | null {
    const carried = this.#carry(filter);
    if (carried === undefined) throw cannotMigrate("the filter reads a field that the deployed version lacks");
    return carried;
  }

  sort(sort: readonly Sort[] | null | undefined): Sort[] | undefined {
    return sort?.map((order) => ({ ...order, field: this.field(order.field) }));
  }

  field(name: string): string {
    const route = this.#route();
    const carried = route ? route.migrator.field(this.collection, name, route.versions) : name;
    if (carried === undefined) throw cannotMigrate(`the deployed version has no field that stands for ${quote(name)}`);
    return carried;
  }

  /** An aggregate's group, under the names that the caller grouped by. */
  group(group: JsonObject, groupBy: readonly string[]): JsonObject {
    if (!this.#route()) return group;
    const names = new Map(groupBy.map((name) => [this.field(name), name]));
    return Object.fromEntries(Object.entries(group).map(([field, value]) => [names.get(field) ?? field, value]));
  }

  /** Undefined if it cannot be carried. */
  #carry(filter: Filter | null | undefined): Filter | null | undefined {
    const route = this.#route();
    if (!route || !filter) return filter ?? null;
    compileFilter(filter, this.limits);
    return route.migrator.filter(this.collection, filter, route.versions);
  }

  #route() {
    const { container, rights } = this.opened;
    if (!container.template || !rights.view?.translates) return undefined;
    const { migrator, declarations } = container.template;
    return { migrator, versions: { from: rights.view.version, to: declarations.version } };
  }
}
