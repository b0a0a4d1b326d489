import { useCallback, useState } from "react";
import { type Api, createApi, renewing } from "../api/api.ts";
import { CreateTokenDocument, RevokeTokenDocument } from "../api/operations.generated.ts";
import { keptViewing } from "./key.ts";
import type { Session } from "./session.ts";

const TOKEN_SECONDS = 3600;

/** What outlasts a reload. It holds no token: a new one is made. */
interface Viewing {
  appId: string;
  subject: string;
  groups: string[];
  tokenIds: string[];
}

interface ViewedUser {
  viewing: Viewing;
  api: Api;
}

function readViewing(): Viewing | undefined {
  const text = keptViewing.get();
  return text === undefined ? undefined : (JSON.parse(text) as Viewing);
}

function actAs(app: Api, viewing: Viewing): ViewedUser {
  const { subject, groups, tokenIds } = viewing;
  const token = renewing(TOKEN_SECONDS, async () => {
    const input = { subject, groups, ttlSeconds: TOKEN_SECONDS };
    const { createToken } = await app.request(CreateTokenDocument, { input });
    tokenIds.push(createToken.id);
    // A token that arrives after the viewing has ended must not bring it back.
    if (readViewing()?.tokenIds[0] === tokenIds[0]) keptViewing.set(JSON.stringify(viewing));
    return createToken.token;
  });
  return { viewing, api: createApi(token) };
}

/** The user that this tab views the app as, if any, and the way to start and stop. */
export function useViewedUser(app: Api | undefined, appId: string): [ViewedUser | undefined, Session["viewAs"]] {
  const [user, setUser] = useState(() => {
    const viewing = readViewing();
    return app && viewing?.appId === appId ? actAs(app, viewing) : undefined;
  });
  const viewAs = useCallback<Session["viewAs"]>(
    async (wanted) => {
      if (!app) return;
      const next = wanted && actAs(app, { ...wanted, appId, tokenIds: [] });
      await next?.api.token();
      keptViewing.set(next && JSON.stringify(next.viewing));
      setUser(next);
      // They expire by themselves if this fails.
      await Promise.allSettled(user?.viewing.tokenIds.map((id) => app.request(RevokeTokenDocument, { id })) ?? []);
    },
    [app, appId, user],
  );
  return [user, viewAs];
}
