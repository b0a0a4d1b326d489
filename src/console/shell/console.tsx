import { type ReactNode, useMemo } from "react";
import { type Api, createApi, hasCode, renewing } from "../api/api.ts";
import { CreateAppTokenDocument, ViewerDocument, type ViewerQuery } from "../api/operations.generated.ts";
import { useRequest } from "../api/use-request.tsx";
import { Failure, Loading } from "../ui/states.tsx";
import { Toasts } from "../ui/toast.tsx";
import { signInKey } from "./key.ts";
import { href, useRoute } from "./route.ts";
import { type Session, SessionContext } from "./session.ts";
import { Shell } from "./shell.tsx";
import { SignIn } from "./sign-in.tsx";
import { useStored } from "./stored.ts";
import { useViewedUser } from "./viewed-user.ts";

const HOUR_SECONDS = 3600;

export function Console(): ReactNode {
  const key = useStored(signInKey);
  if (key === undefined) return <SignIn />;
  if (!/^[\x20-\x7e]+$/.test(key))
    return <SignIn refusal="This is not a key: it is empty, or holds characters that no key has." />;
  return <SignedIn key={key} signedInWith={key} />;
}

function SignedIn({ signedInWith }: { signedInWith: string }): ReactNode {
  const root = useMemo(() => createApi(async () => signedInWith), [signedInWith]);
  const { data, error, reload } = useRequest(root, ViewerDocument, {}, { everyMs: 5000 });
  const [routedApp] = useRoute();
  if (hasCode(error, "UNAUTHENTICATED")) return <SignIn refusal={error.message} />;
  if (!data) return <main className="sign-in">{error ? <Failure error={error} retry={reload} /> : <Loading />}</main>;
  const appId = data.viewer.kind === "ADMIN" ? (routedApp ?? data.viewer.appId) : data.viewer.appId;
  return <InApp key={appId} root={root} kind={data.viewer.kind} appId={appId} reachable={error === undefined} />;
}

interface InAppProps {
  root: Api;
  kind: ViewerQuery["viewer"]["kind"];
  appId: string;
  reachable: boolean;
}

function InApp({ root, kind, appId, reachable }: InAppProps): ReactNode {
  const app = useMemo(() => {
    if (kind !== "ADMIN") return kind === "APP" ? root : undefined;
    // The admin key sees every app's containers at once; a token narrows it to one app.
    return createApi(
      renewing(
        HOUR_SECONDS,
        async () => (await root.request(CreateAppTokenDocument, { app: appId })).createAppToken.token,
      ),
    );
  }, [root, kind, appId]);
  const [user, viewAs] = useViewedUser(app, appId);

  const session = useMemo(
    (): Session => ({
      admin: kind === "ADMIN" ? root : undefined,
      appId,
      app,
      data: user?.api ?? app ?? root,
      viewedAs: user?.viewing.subject,
      to: (...segments) => href(appId, ...segments),
      viewAs,
    }),
    [root, kind, appId, app, user, viewAs],
  );

  return (
    <SessionContext value={session}>
      <Shell reachable={reachable} />
      <Toasts />
    </SessionContext>
  );
}
