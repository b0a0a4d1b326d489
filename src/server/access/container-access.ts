// Who may create, name and find containers.
import { quote } from "../../core/errors.ts";
import { allContainers, changePrincipals, containersGrantedTo, containersNamed } from "../store/access/grants.ts";
import type { Container, Grant } from "../store/container.ts";
import type { ReadTransaction, WriteTransaction } from "../store/store.ts";
import { holdingsIn, isOwnApp, isPersonalAlias, principalsOf } from "./grants.ts";
import { forbidden } from "./refusals.ts";
import type { VerifiedCaller } from "./verified-caller.ts";

function appWideAlias(alias: string): Error {
  return forbidden(
    `Only the app's secret can make or change the app-wide alias ${quote(alias)}. An alias that starts with ~ is yours.`,
  );
}

/** The grants of a container that this caller creates. A template may admit callers who are not signed in. */
export function firstGrants(caller: VerifiedCaller, alias: string | null, admittedByTemplate = false): Grant[] {
  caller.assertCurrent();
  if (caller.kind === "ADMIN" || caller.kind === "APP") return [];
  if (caller.kind === "PUBLIC" && admittedByTemplate && alias === null) return [];
  if (caller.kind === "PUBLIC") throw forbidden("Sign in to create a container.");
  if (alias !== null && !isPersonalAlias(alias)) throw appWideAlias(alias);
  if (caller.reach && (alias === null || (caller.reach.get(alias) ?? "NONE") === "NONE")) {
    throw forbidden("This token reaches only the containers that it names.");
  }
  return [{ kind: "SUBJECT", id: caller.subject, role: "OWNER" }];
}

/** Throws unless this owner may change the container's alias. */
export function admitAlias(caller: VerifiedCaller, container: Container, alias: string | null): void {
  if (alias === container.alias || isOwnApp(caller, container)) return;
  if (caller.appId !== container.appId) throw forbidden("Only the container's own app can change its alias.");
  if (container.alias !== null && container.aliasOwner === "") throw appWideAlias(container.alias);
  if (container.alias !== null && container.aliasOwner !== caller.subject) {
    throw forbidden("Only its own user can change a personal alias.");
  }
  firstGrants(caller, alias);
}

export async function indexGrants(
  tx: WriteTransaction,
  before: Container | undefined,
  after: Container,
): Promise<void> {
  const [was, is] = [before ? holdingsIn(before) : new Map<string, unknown>(), holdingsIn(after)];
  await changePrincipals(tx, after.id, {
    added: [...is.keys()].filter((principal) => !was.has(principal)),
    removed: [...was.keys()].filter((principal) => !is.has(principal)),
  });
}

export async function listContainers(
  tx: ReadTransaction,
  caller: VerifiedCaller,
  first: number,
  after: string,
): Promise<string[]> {
  caller.assertCurrent();
  if (caller.kind === "ADMIN") return allContainers(tx, after, first);
  const granted = caller.reach ? [] : await containersGrantedTo(tx, principalsOf(caller), after, first);
  const reach = caller.reach ?? caller.extraReach;
  if (reach === null) return granted;
  const names = [...reach].flatMap(([name, role]) => (role === "NONE" ? [] : name));
  const named = await containersNamed(tx, caller.appId, caller.subject ?? "", names);
  return [...new Set([...granted, ...named])]
    .filter((id) => id > after)
    .sort()
    .slice(0, first);
}
