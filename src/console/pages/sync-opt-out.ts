import { ViewerDocument } from "../api/operations.generated.ts";
import { useRequest } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";

/** For whom sync is off whatever a container's own setting says, if for anyone. */
export function useSyncOptOut(): "the app" | "this user" | undefined {
  const { app, data: api } = useSession();
  const { data } = useRequest(api, ViewerDocument, {}, { everyMs: 5000 });
  if (data?.viewer.syncEnabled !== false) return undefined;
  return api === app ? "the app" : "this user";
}
