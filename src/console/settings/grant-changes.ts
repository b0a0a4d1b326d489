// Turns an edited list of grants into calls of `setRole`. The server keeps two grants for each holder, one for the
// whole container and one for some collections, and can only remove both at once.
import type { OwnerSettingsQuery } from "../api/operations.generated.ts";

export type Grant = NonNullable<OwnerSettingsQuery["container"]>["grants"][number];

const sameHolder = (a: Grant, b: Grant): boolean => a.kind === b.kind && a.id === b.id;
const samePlace = (a: Grant, b: Grant): boolean => sameHolder(a, b) && !a.collections === !b.collections;
const sameGrant = (a: Grant, b: Grant): boolean =>
  samePlace(a, b) && a.role === b.role && JSON.stringify(a.collections) === JSON.stringify(b.collections);

function nameOf({ kind, id }: Grant): string {
  return id === null ? (kind === "USERS" ? "“Any signed-in user”" : "“Anyone with the app's key”") : `“${id}”`;
}

/** Refuses before anything is sent, so that a holder is not left with half of an edit. */
function check(wanted: readonly Grant[]): void {
  for (const [at, grant] of wanted.entries()) {
    if (wanted.findIndex((other) => samePlace(other, grant)) !== at) {
      const scope = grant.collections ? "some collections" : "all collections";
      throw new Error(`${nameOf(grant)} has two rows for ${scope}, and can have only one.`);
    }
    if (grant.collections?.length === 0) throw new Error("Name a collection, or leave the field empty for all.");
    if (grant.collections && grant.role === "OWNER") {
      throw new Error("A grant for some collections must be Viewer or Editor.");
    }
  }
}

interface Edit {
  /** The list that the edit began at. What was granted elsewhere since then is left alone. */
  began: readonly Grant[];
  wanted: readonly Grant[];
  current: readonly Grant[];
  /** An owner who is not the app could lose the right to go on, if their own grant were removed on the way. */
  isApp: boolean;
}

export function grantChanges({ began, wanted, current, isApp }: Edit): Grant[] {
  check(wanted);
  const changed = wanted.filter((grant) => !began.some((old) => sameGrant(old, grant)));
  const removed = began.filter((old) => !wanted.some((grant) => samePlace(old, grant)));
  const untouched = current.filter((held) => ![...changed, ...removed].some((grant) => samePlace(held, grant)));
  const holders = [...changed, ...removed].filter(
    (grant, at, all) => all.findIndex((other) => sameHolder(other, grant)) === at,
  );

  const owns = (holder: Grant, grants: readonly Grant[]): boolean =>
    grants.some((grant) => sameHolder(grant, holder) && grant.role === "OWNER");
  // New owners come first and present ones last, so that the container always has one.
  const turn = (holder: Grant): number => (owns(holder, changed) ? 0 : owns(holder, current) ? 2 : 1);

  return holders
    .toSorted((a, b) => turn(a) - turn(b))
    .flatMap((holder): Grant[] => {
      const isTheirs = (grant: Grant): boolean => sameHolder(grant, holder);
      if (!removed.some(isTheirs)) return changed.filter(isTheirs);
      const kept = [...untouched, ...changed].filter(isTheirs);
      if (!isApp && owns(holder, current) && owns(holder, kept)) {
        throw new Error(`${nameOf(holder)} is an owner, so only the app's secret can remove their other row.`);
      }
      return [{ ...holder, role: "NONE", collections: null }, ...kept];
    });
}

/** Says so if a row for some collections looks like a limit, and is none. */
export function outrankedWarning(grants: readonly Grant[]): string | undefined {
  const outranked = grants.find(
    (narrow) =>
      narrow.collections &&
      grants.some(
        (whole) => sameHolder(whole, narrow) && !whole.collections && ![narrow.role, "VIEWER"].includes(whole.role),
      ),
  );
  return outranked && `${nameOf(outranked)} has a higher role in all collections. The higher role counts.`;
}
