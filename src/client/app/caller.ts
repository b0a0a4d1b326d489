// Who uses this device: as the server last said, or as the credentials suggest until it has been reached.
import { DEFAULT_APP } from "../../core/definition/lookup.ts";
import type { AppDefinition } from "../../core/definition/types/definition.ts";
import type { ContainerCaller } from "../../core/definition/types/logic.ts";
import { parseJson } from "../../protocol/failures.ts";
import type { Host } from "../records/host.ts";

/** The owner names the server and the user; a user with a token is named by its issuer, audience and subject. */
function subjectOfToken(owner: string): string | null {
  const [, identity = ""] = parseJson<string[]>(owner) ?? [];
  const subject = parseJson<unknown[]>(identity)?.[2];
  return typeof subject === "string" ? subject : null;
}

export function callerOf(app: AppDefinition, { replica, session }: Host): ContainerCaller {
  const { app: stored, description } = replica.meta;
  const viewer = stored?.viewer;
  return {
    appId: viewer?.appId ?? app.name ?? DEFAULT_APP,
    subject: viewer ? viewer.subject : subjectOfToken(session.owner),
    groups: [...(viewer?.groups ?? [])],
    claims: {},
    // A container that the server has not described is most often about to be created by this user.
    role: description?.role ?? "OWNER",
    appVersion: app.version,
  };
}

/** The admin and an app's secret may write what users may not. */
export function isTrusted({ replica }: Host): boolean {
  const kind = replica.meta.app?.viewer?.kind;
  return kind === "ADMIN" || kind === "APP";
}
