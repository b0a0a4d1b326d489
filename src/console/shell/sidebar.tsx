import { type ReactNode, useEffect, useState } from "react";
import { type Api, SERVER_URL } from "../api/api.ts";
import { useLoad } from "../api/loader.ts";
import { AppNamesDocument, ContainerLinksDocument, ContainersChangedDocument } from "../api/operations.generated.ts";
import { useRequest, useWatch } from "../api/use-request.tsx";
import { KINDS, nameOf } from "../pages/container-kinds.ts";
import { IconButton } from "../ui/button.tsx";
import { Select } from "../ui/fields.tsx";
import { Icon, type IconName } from "../ui/icon.tsx";
import { signOut } from "./key.ts";
import { href, navigate } from "./route.ts";
import { useSession } from "./session.ts";
import { Brand } from "./sign-in.tsx";
import { ThemeButton } from "./theme.tsx";

export function Sidebar({
  page = "containers",
  container,
}: {
  page: string | undefined;
  container: string | undefined;
}): ReactNode {
  const { admin, app, to } = useSession();
  const [open, setOpen] = useState(false);
  useEffect(() => {
    const life = new AbortController();
    const close = () => setOpen(false);
    addEventListener("hashchange", close, life);
    // A link to the page that is already shown changes no hash.
    addEventListener("click", ({ target }) => target instanceof Element && target.closest("a") && close(), life);
    return () => life.abort();
  }, []);
  const link = (name: string, icon: IconName, label: string) => (
    <NavLink to={to(name)} icon={icon} current={page === name && !container} label={label} />
  );
  return (
    <aside className={open ? "sidebar open" : "sidebar"}>
      <div className="sidebar-top">
        <Brand />
        <IconButton icon={open ? "close" : "menu"} label="Menu" aria-expanded={open} onClick={() => setOpen(!open)} />
      </div>
      <div className="sidebar-body">
        {admin && <AppChoice api={admin} />}
        <nav className="sidebar-scroll" aria-label="Console">
          {app && link("start", "flag", "Get started")}
          {app && link("playground", "play", "Playground")}
          {link("containers", "container", "Containers")}
          {app && link("tokens", "key", "Tokens")}
          <ContainerLinks current={container} />
          {admin && (
            <>
              <div className="sidebar-label">Server</div>
              {link("activity", "activity", "Activity")}
              {link("apps", "apps", "Apps")}
            </>
          )}
        </nav>
        <div className="sidebar-foot">
          <GraphiqlLink />
          <ThemeButton />
          <button type="button" className="nav-link" onClick={signOut}>
            <Icon name="leave" />
            Sign out
          </button>
        </div>
      </div>
    </aside>
  );
}

function NavLink({
  to,
  icon,
  current,
  label,
}: {
  to: string;
  icon: IconName;
  current: boolean;
  label: string;
}): ReactNode {
  return (
    <a className="nav-link" href={to} aria-current={current ? "page" : undefined}>
      <Icon name={icon} />
      <span className="clip">{label}</span>
    </a>
  );
}

function AppChoice({ api }: { api: Api }): ReactNode {
  const { appId, viewedAs } = useSession();
  const apps = useRequest(api, AppNamesDocument, {}).data?.apps ?? [];
  const listed = apps.some(({ id }) => id === appId) ? apps : [{ id: appId, name: appId }, ...apps];
  return (
    <Select
      aria-label="App"
      disabled={viewedAs !== undefined}
      value={appId}
      options={listed.map(({ id, name }) => [id, `App: ${name}`])}
      onChange={(id) => navigate(href(id))}
    />
  );
}

function ContainerLinks({ current }: { current: string | undefined }): ReactNode {
  const { data: api, to } = useSession();
  const { data, reload } = useRequest(api, ContainerLinksDocument, {}, { everyMs: 30_000 });
  useWatch(api, ContainersChangedDocument, {}, reload);
  if (!data?.containers.items.length) return null;
  return (
    <>
      <div className="sidebar-label">Data</div>
      {data.containers.items
        .toSorted((a, b) => nameOf(a).localeCompare(nameOf(b)))
        .map((container) => (
          <NavLink
            key={container.id}
            to={to("containers", container.id)}
            icon={KINDS[container.kind].icon}
            current={container.id === current}
            label={nameOf(container)}
          />
        ))}
      {data.containers.hasMore && (
        <NavLink to={to("containers")} icon="right" current={false} label="More containers" />
      )}
    </>
  );
}

function GraphiqlLink(): ReactNode {
  const { admin, appId, data, viewedAs } = useSession();
  const api = admin && appId === "default" && viewedAs === undefined ? admin : data;
  const key = useLoad(api.token, { everyMs: 60_000 }).data;
  return (
    <a
      className="nav-link"
      href={`${SERVER_URL}/graphql${key ? `#key=${encodeURIComponent(key)}` : ""}`}
      target="_blank"
      rel="noreferrer"
    >
      <Icon name="external" />
      GraphiQL
    </a>
  );
}
