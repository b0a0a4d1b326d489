// Who calls an app's code, as that code is told, and whose code it is.
import type { Caller as CodeCaller, ContainerCaller } from "../../../core/definition/types/logic.ts";
import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Caller, Rights } from "../../access/caller.ts";
import { VerifiedCaller, verified } from "../../access/verified-caller.ts";

/** A copy, so that nothing the code does to it can reach the server. */
export function describeCaller(caller: Caller, appVersion = caller.appVersion): CodeCaller {
  const { appId, subject, groups, claims } = verified(caller);
  return {
    appId,
    subject,
    groups: [...groups],
    claims: Object.keys(claims).length > 0 ? structuredClone(claims) : {},
    appVersion,
  };
}

export function describeMember(
  caller: Caller,
  { role }: Pick<Rights, "role">,
  appVersion?: number | null,
): ContainerCaller {
  return { ...describeCaller(caller, appVersion), role };
}

/** Each app as a caller, with the rights of its secret. */
export class AppCallers {
  readonly #byApp = new Map<string, Caller>();

  of(appId: string): Caller {
    const caller = this.#byApp.get(appId) ?? new VerifiedCaller({ kind: "APP", appId }, null);
    this.#byApp.set(appId, caller);
    return caller;
  }
}

/** It decides nothing, so a device keeps its call, and another server of a cluster may take it. */
export function codeNotLoaded(what: string, { name, version }: { name: string; version: number }): TidemarkError {
  const app = `version ${version} of the app ${quote(name)}`;
  const message = `This server has not loaded ${what} of ${app}. Start it with \`--app FILE\`.`;
  return new TidemarkError("UNAVAILABLE", message, { reason: "CODE_NOT_LOADED", retryAfterMs: 5000 });
}
