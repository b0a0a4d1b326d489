import { type ReactNode, useCallback, useEffect, useState } from "react";
import { TidemarkProvider } from "../../bindings/react/index.ts";
import { type Client, connect, memoryStorage } from "../../client/index.ts";
import { type Api, renewing, SERVER_URL } from "../api/api.ts";
import { useLoad } from "../api/loader.ts";
import { CommitDocument, CreateTokenDocument, OpenContainerDocument } from "../api/operations.generated.ts";
import { Await } from "../api/use-request.tsx";
import { KEEP_HISTORY } from "../pages/containers.tsx";
import { useSession } from "../shell/session.ts";
import { Page } from "../ui/layout.tsx";
import { Loading } from "../ui/states.tsx";
import { Step } from "../ui/step.tsx";
import { Device, type Milestone, TASKS } from "./device.tsx";

const TOKEN_SECONDS = 1800;
const DEVICES = ["Laptop", "Phone"];
const FIRST_TASKS = ["Check the tide table", "Pack a picnic", "Find the kite"];
const TOUR: readonly (readonly [Milestone, string, string])[] = [
  ["offline", "Take a device offline", "Use the switch on either one. It keeps working."],
  ["edited", "Edit on both", "Tick a task on one and rename it on the other. Vote on both."],
  ["merged", "Bring it back online", "Both edits survive, and the votes add up."],
];

async function prepare(api: Api): Promise<string> {
  const input = { alias: "tidemark-playground", title: "Playground tasks", syncSettings: KEEP_HISTORY };
  const { id, revision } = (await api.request(OpenContainerDocument, { input })).openContainer;
  if (revision === 0) {
    const changes = FIRST_TASKS.map((title, at) => ({
      op: "UPSERT" as const,
      collection: TASKS,
      id: `task-${at + 1}`,
      set: { title, done: false, votes: 0 },
    }));
    await api.request(CommitDocument, { container: id, changes });
  }
  return id;
}

export function PlaygroundPage({ api }: { api: Api }): ReactNode {
  const { to } = useSession();
  const loaded = useLoad(useCallback(() => prepare(api), [api]));
  const [reached, setReached] = useState(0);
  const onMilestone = useCallback(
    (milestone: Milestone) => setReached((at) => (TOUR[at]?.[0] === milestone ? at + 1 : at)),
    [],
  );
  return (
    <Page
      title="Playground"
      about="Two real clients, each with its own copy of one container."
      actions={
        loaded.data && (
          <a className="button" href={to("containers", loaded.data)}>
            Show the server's copy
          </a>
        )
      }
    >
      <ol className="card tour" aria-label="Things to try">
        {TOUR.map(([milestone, title, hint], at) => (
          <Step
            key={milestone}
            number={at + 1}
            title={title}
            state={at < reached ? "done" : at === reached ? "current" : "later"}
          >
            <p className="muted small">{hint}</p>
          </Step>
        ))}
      </ol>
      <Await loaded={loaded}>
        {(container) => (
          <div className="devices">
            {DEVICES.map((name) => (
              <Connected key={name} api={api} container={container} name={name} onMilestone={onMilestone} />
            ))}
          </div>
        )}
      </Await>
      <p className="muted small">
        For a conflict, rename the same task on both devices while one is offline. The value that loses is never dropped
        silently: its device is asked what to do.
      </p>
    </Page>
  );
}

interface ConnectedProps {
  api: Api;
  container: string;
  name: string;
  onMilestone(milestone: Milestone): void;
}

function Connected({ api, container, name, onMilestone }: ConnectedProps): ReactNode {
  const [client, setClient] = useState<Client>();
  useEffect(() => {
    const subject = `playground-${name.toLowerCase()}`;
    const token = renewing(TOKEN_SECONDS, async () => {
      const input = { subject, containers: [{ container, role: "EDITOR" as const }], ttlSeconds: TOKEN_SECONDS };
      return (await api.request(CreateTokenDocument, { input })).createToken.token;
    });
    const client = connect({ url: SERVER_URL, token, user: subject, storage: memoryStorage() });
    setClient(client);
    return () => void client.close();
  }, [api, container, name]);
  return (
    client && (
      <TidemarkProvider client={client} container={container} fallback={<Loading />}>
        <Device name={name} onMilestone={onMilestone} />
      </TidemarkProvider>
    )
  );
}
