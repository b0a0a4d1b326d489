// Finds the container that an operation names, and holds it to the endpoint's app and to the operation's template.
import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Role } from "../../../core/model.ts";
import type { Caller } from "../../access/caller.ts";
import { isContainerId, type Opened } from "../../engine/containers/directory.ts";
import { containerOfId, plainId } from "../../features/typed-api/ids.ts";
import type { Context } from "../context.ts";

/** One template of the endpoint's app. */
export interface Home {
  appId: string;
  template: string;
}

/** The admin key's aliases and new containers are the default app's. */
export function requireOwnApp(caller: Caller, appId: string, action: string): void {
  if (caller.appId === appId) return;
  throw new TidemarkError("FORBIDDEN", `To ${action}, use the secret or a token of the app ${quote(appId)}.`);
}

export function checkReference(caller: Caller, appId: string, ref: string): void {
  if (!isContainerId(ref)) requireOwnApp(caller, appId, "name a container by its alias");
}

export function requireHome({ container }: Opened, { appId, template }: Home, ref: string): void {
  if (container.appId === appId && container.template?.name === template) return;
  const follows = container.template ? `follows the template ${quote(container.template.name)}` : "has no template";
  const cause = container.appId === appId ? follows : "belongs to another app";
  const message = `The container ${quote(ref)} ${cause}, and this operation is for the template ${quote(template)}.`;
  throw new TidemarkError("BAD_INPUT", message, { reason: "WRONG_TEMPLATE" });
}

export async function open({ services, caller }: Context, home: Home, ref: string, minimum: Role): Promise<Opened> {
  checkReference(caller, home.appId, ref);
  const opened = await services.sync.containers.open(caller, ref, minimum);
  requireHome(opened, home, ref);
  return opened;
}

/** A full id names its container itself. Resolves to the plain id too. */
export async function openAt(
  context: Context,
  home: Home,
  { container, id }: { container?: string | null | undefined; id: string },
  minimum: Role,
): Promise<{ opened: Opened; id: string }> {
  const ref = container ?? containerOfId(id);
  if (ref === undefined) {
    throw new TidemarkError("BAD_INPUT", `The id ${quote(id)} does not name its container. Give \`container\` too.`);
  }
  const opened = await open(context, home, ref, minimum);
  return { opened, id: plainId(opened.container.id, id) };
}
