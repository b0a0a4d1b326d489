import { createContext, useContext } from "react";
import type { Api } from "../api/api.ts";

export interface Session {
  /** The key that was signed in with, if it is the admin key. */
  admin: Api | undefined;
  appId: string;
  /** Acts for the app. Undefined for someone who signed in with a user's token. */
  app: Api | undefined;
  /** Reads and writes data: as the app, or as the user that it is viewed as. */
  data: Api;
  viewedAs: string | undefined;
  viewAs(user: { subject: string; groups: string[] } | undefined): Promise<void>;
  /** The address of a page of this app. */
  to(...segments: string[]): string;
}

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  return useContext(SessionContext) as Session;
}
