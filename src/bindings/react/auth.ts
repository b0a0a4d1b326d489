import { useEffect, useRef, useState, useSyncExternalStore } from "react";
import type { Auth, AuthLink, User } from "../../client/auth/api.ts";

/** Undefined while the device's storage is read, and on a server. Null when nobody is signed in. */
export function useUser(auth: Auth): User | null | undefined {
  return useSyncExternalStore(
    auth.observe,
    () => auth.user,
    () => undefined,
  );
}

/** The link that opened the page, while the app has something to do about it. */
export function useAuthLink(auth: Auth): AuthLink | null {
  return useSyncExternalStore(
    auth.observeLink,
    () => auth.link,
    () => null,
  );
}

/**
 * A client for the user who is signed in, made anew for each user. It never gives one user's client while another is
 * signed in. With `anonymous`, there is also one while nobody is.
 */
export function useUserClient<C extends { close(): Promise<void> }>(
  auth: Auth,
  connect: () => C,
  { anonymous = false }: { anonymous?: boolean } = {},
): C | undefined {
  const user = useUser(auth);
  const owner = user === null && anonymous ? "" : user?.id;
  const [made, setMade] = useState<{ auth: Auth; owner: string; client: C }>();
  const latestConnect = useRef(connect);

  useEffect(() => {
    latestConnect.current = connect;
  });
  useEffect(() => {
    if (owner === undefined) return;
    const client = latestConnect.current();
    setMade({ auth, owner, client });
    return () => {
      setMade(undefined);
      void client.close();
    };
  }, [auth, owner]);

  return made?.auth === auth && made.owner === owner ? made.client : undefined;
}
