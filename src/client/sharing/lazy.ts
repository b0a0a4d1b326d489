import type { AnyContainer } from "../api/container.ts";
import type { ContainerSharing } from "../api/sharing.ts";
import { unavailable } from "../errors.ts";
import type { Host } from "../records/host.ts";

const CALLS = [
  "share",
  "invite",
  "invitations",
  "revokeInvitation",
  "members",
  "grants",
  "rename",
  "leave",
  "delete",
] as const satisfies (keyof ContainerSharing)[];

/** These calls need a network anyway, so their code is fetched when one is first made. */
export function loadCalls(): Promise<typeof import("./calls.ts")> {
  return import("./calls.ts").catch((error: unknown) => {
    throw unavailable("NETWORK", `The code for sharing could not be loaded: ${error}`, error);
  });
}

export function lazySharing(host: Host, container: () => AnyContainer): ContainerSharing {
  const callOf =
    (name: keyof ContainerSharing) =>
    async (...args: unknown[]) =>
      Reflect.apply((await loadCalls()).sharingOf(host, container())[name], undefined, args);
  return Object.fromEntries(CALLS.map((name) => [name, callOf(name)])) as unknown as ContainerSharing;
}
