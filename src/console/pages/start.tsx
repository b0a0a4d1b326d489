import { type ReactNode, useMemo, useState } from "react";
import type { Api } from "../api/api.ts";
import {
  CommitDocument,
  ContainerChangedDocument,
  ContainerDocument,
  OpenContainerDocument,
} from "../api/operations.generated.ts";
import { useRequest, useWatch } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { stored, useStored } from "../shell/stored.ts";
import { Button } from "../ui/button.tsx";
import { Field, Input } from "../ui/fields.tsx";
import { counted } from "../ui/format.tsx";
import { Icon } from "../ui/icon.tsx";
import { Page } from "../ui/layout.tsx";
import { ErrorNotice, Failure, Loading, Notice } from "../ui/states.tsx";
import { Step } from "../ui/step.tsx";
import { useAction } from "../ui/use-action.ts";
import { nameOf } from "./container-kinds.ts";
import { KEEP_HISTORY } from "./containers.tsx";
import { Snippets } from "./snippets.tsx";

const COLLECTION = "todos";
const TITLES = ["Create a container", "Add a record", "Connect your app"] as const;

export function StartPage({ api }: { api: Api }): ReactNode {
  const { appId, to } = useSession();
  const remembered = useMemo(() => stored("sessionStorage", `start.${appId}`), [appId]);
  const id = useStored(remembered);
  const fromScratch = (
    <>
      <Step number={1} title={TITLES[0]} state="current">
        <p className="muted">
          A container holds data that is synced and shared together, such as one list or one project.
        </p>
        <OneField
          label="Alias"
          initial="my-first-list"
          submit="Create container"
          onSubmit={async (alias) => {
            const { openContainer } = await api.mutate(OpenContainerDocument, {
              input: { alias: alias.trim(), syncSettings: KEEP_HISTORY },
            });
            remembered.set(openContainer.id);
          }}
        />
      </Step>
      <Step number={2} title={TITLES[1]} state="later" />
      <Step number={3} title={TITLES[2]} state="later" />
    </>
  );
  return (
    <Page title="Welcome to Tidemark" about="Three steps to data that syncs.">
      <div className="stack measure">
        <ol className="card">
          {id === undefined ? fromScratch : <WithContainer api={api} id={id} ifGone={fromScratch} />}
        </ol>
        <div className="card step">
          <span className="state-icon">
            <Icon name="play" />
          </span>
          <div className="grow row wrap invitation">
            <div className="grow">
              <h2>See it sync first</h2>
              <p className="muted">Take one of two devices offline, edit on both, and watch them merge.</p>
            </div>
            <a className="button" href={to("playground")}>
              Open the playground
            </a>
          </div>
        </div>
      </div>
    </Page>
  );
}

function WithContainer({ api, id, ifGone }: { api: Api; id: string; ifGone: ReactNode }): ReactNode {
  const { to } = useSession();
  const { data, error, reload } = useRequest(api, ContainerDocument, { container: id }, { everyMs: 3000 });
  useWatch(api, ContainerChangedDocument, { container: id }, reload);
  if (!data) return <li>{error ? <Failure error={error} retry={reload} /> : <Loading />}</li>;
  if (!data.container) return ifGone;
  const count = data.container.collections.find(({ name }) => name === COLLECTION)?.count ?? 0;
  const table = to("containers", id, "data", COLLECTION);
  return (
    <>
      <Step number={1} title={TITLES[0]} state="done">
        <p className="muted">
          The container <a href={table}>{nameOf(data.container)}</a> is ready.
        </p>
      </Step>
      <Step number={2} title={TITLES[1]} state={count > 0 ? "done" : "current"}>
        <p className="muted">
          {count > 0 ? (
            <>
              The collection <a href={table}>{COLLECTION}</a> holds {counted(count, "record")}.
            </>
          ) : (
            `A record is any JSON. This one goes into the collection “${COLLECTION}”, with no schema to define first.`
          )}
        </p>
        {count === 0 && (
          <OneField
            label="Title"
            initial="Try Tidemark"
            submit="Add record"
            onSubmit={(title) =>
              api.mutate(CommitDocument, {
                container: id,
                changes: [{ op: "CREATE", collection: COLLECTION, set: { title, done: false } }],
              })
            }
          />
        )}
      </Step>
      <Step number={3} title={TITLES[2]} state={count > 1 ? "done" : count > 0 ? "current" : "later"}>
        {count > 0 && <Snippets api={api} container={data.container} collection={COLLECTION} />}
        {count === 1 && <Notice>Run the snippet. This page notices when its record arrives.</Notice>}
        {count > 1 && (
          <Notice
            tone="good"
            action={
              <a className="button" href={table}>
                Show the data
              </a>
            }
          >
            Another record has arrived.
          </Notice>
        )}
      </Step>
    </>
  );
}

function OneField({
  label,
  initial,
  submit,
  onSubmit,
}: {
  label: string;
  initial: string;
  submit: string;
  onSubmit(text: string): unknown;
}): ReactNode {
  const [text, setText] = useState(initial);
  const action = useAction(onSubmit);
  return (
    <form
      className="stack tight"
      onSubmit={(event) => {
        event.preventDefault();
        void action.run(text);
      }}
    >
      <div className="inline-form">
        <Field label={label}>
          <Input required autoFocus value={text} onChange={setText} />
        </Field>
        <Button type="submit" tone="primary" busy={action.busy}>
          {submit}
        </Button>
      </div>
      <ErrorNotice error={action.error} />
    </form>
  );
}
