import { Component, type ReactNode, useRef } from "react";
import { ActivityPage } from "../pages/activity.tsx";
import { AppsPage } from "../pages/apps.tsx";
import { ContainerPage } from "../pages/container.tsx";
import { ContainersPage } from "../pages/containers.tsx";
import { StartPage } from "../pages/start.tsx";
import { TokensPage } from "../pages/tokens.tsx";
import { PlaygroundPage } from "../playground/playground.tsx";
import { Button } from "../ui/button.tsx";
import { Empty, Failure, Notice } from "../ui/states.tsx";
import { useRoute } from "./route.ts";
import { useSession } from "./session.ts";
import { Sidebar } from "./sidebar.tsx";

/** These act with the rights of the app or the admin. */
const NOT_FOR_USERS = ["start", "playground", "tokens", "activity", "apps"];

export function Shell({ reachable }: { reachable: boolean }): ReactNode {
  const { viewedAs, viewAs } = useSession();
  const [, page, ...rest] = useRoute();
  const main = useRef<HTMLElement>(null);
  return (
    <div className="shell">
      <button type="button" className="button skip" onClick={() => main.current?.focus()}>
        Skip to content
      </button>
      <Sidebar page={page} container={page === "containers" ? rest[0] : undefined} />
      <main className="main" ref={main} tabIndex={-1}>
        {!reachable && <Notice tone="warn">The server cannot be reached. Trying again…</Notice>}
        {viewedAs !== undefined && (
          <Notice action={<Button onClick={() => viewAs(undefined)}>Stop viewing as user</Button>}>
            You see and change data as <strong>{viewedAs}</strong>.
          </Notice>
        )}
        <Boundary key={`${page} ${rest[0]}`}>
          <Routed page={page} rest={rest} />
        </Boundary>
      </main>
    </div>
  );
}

function Routed({ page, rest }: { page: string | undefined; rest: string[] }): ReactNode {
  const { admin, app, viewedAs, to } = useSession();
  const [container, tab = "data", ...path] = rest;
  if (page === "containers" && container) return <ContainerPage id={container} tab={tab} path={path} />;
  if (page === undefined || page === "containers") return <ContainersPage landing={page === undefined} />;
  if (viewedAs !== undefined && NOT_FOR_USERS.includes(page)) {
    return (
      <Empty icon="user" title="A user cannot open this page">
        It needs more rights than a user has. Stop viewing as one to use it.
      </Empty>
    );
  }
  if (app && page === "start") return <StartPage api={app} />;
  if (app && page === "playground") return <PlaygroundPage api={app} />;
  if (app && page === "tokens") return <TokensPage api={app} />;
  if (admin && page === "activity") return <ActivityPage api={admin} />;
  if (admin && page === "apps") return <AppsPage api={admin} />;
  return (
    <Empty
      icon="info"
      title="There is no such page"
      actions={
        <a className="button" href={to("containers")}>
          Show containers
        </a>
      }
    >
      The address may be mistyped, or the page may need another key.
    </Empty>
  );
}

class Boundary extends Component<{ children: ReactNode }, { error?: unknown }> {
  override state: { error?: unknown } = {};

  static getDerivedStateFromError(error: unknown): { error: unknown } {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    return error ? <Failure error={error} retry={() => this.setState({ error: undefined })} /> : this.props.children;
  }
}
