import { type ReactNode, useEffect, useState } from "react";
import {
  useBadge,
  useClient,
  useCollection,
  useConflicts,
  useConnection,
  useRecord,
  useRecordIds,
  useRejections,
  useSyncStatus,
} from "../../bindings/react/index.ts";
import { Button, IconButton } from "../ui/button.tsx";
import { useConfirm } from "../ui/dialog.tsx";
import { Input, Switch } from "../ui/fields.tsx";
import { counted } from "../ui/format.tsx";
import { Icon } from "../ui/icon.tsx";
import { BadgePill } from "../ui/pill.tsx";
import { ErrorNotice, Loading, Notice } from "../ui/states.tsx";
import { useAction } from "../ui/use-action.ts";

export const TASKS = "tasks";
export type Milestone = "offline" | "edited" | "merged";

interface Task {
  title: string;
  done: boolean;
  votes: number;
}

type Attempt = (write: () => Promise<unknown>) => void;

export function Device({ name, onMilestone }: { name: string; onMilestone(milestone: Milestone): void }): ReactNode {
  const client = useClient();
  const tasks = useCollection<Task>(TASKS);
  const ids = useRecordIds<Task>(TASKS, { sort: { _createdAt: "asc" }, limit: 50 });
  const { pending, complete, error } = useSyncStatus();
  const connection = useConnection();
  const badge = useBadge();
  const [offline, setOffline] = useState(false);
  const [heldEdits, setHeldEdits] = useState(false);
  const [title, setTitle] = useState("");
  const action = useAction((write: () => Promise<unknown>) => write());

  useEffect(() => {
    if (offline) onMilestone("offline");
    if (offline && pending > 0) {
      onMilestone("edited");
      setHeldEdits(true);
    }
    if (!offline && heldEdits && pending === 0) onMilestone("merged");
  }, [offline, pending, heldEdits, onMilestone]);

  function toggle(next: boolean): void {
    setOffline(next);
    if (next) client.stop();
    else client.start();
  }

  const state = offline ? "Offline" : connection.state === "online" ? "Online" : "Connecting…";
  return (
    <section className={offline ? "card device offline" : "card device"} aria-label={name}>
      <header className="device-head">
        <Icon name={name === "Laptop" ? "laptop" : "device"} />
        <div className="grow">
          <h2>{name}</h2>
          <p className="muted small">
            {state}
            {pending > 0 && ` · ${counted(pending, "edit")} waiting`}
          </p>
        </div>
        <BadgePill badge={badge} />
        <Switch label="Offline" checked={offline} onChange={toggle} />
      </header>
      <div className="card-body stack">
        {!complete && !offline && !error && ids.length === 0 && <Loading />}
        <ul className="stack tight">
          {ids.map((id) => (
            <TaskRow key={id} id={id} attempt={action.run} />
          ))}
        </ul>
        <form
          className="row"
          onSubmit={(event) => {
            event.preventDefault();
            void action.run(() => tasks.create({ title, done: false, votes: 0 }));
            setTitle("");
          }}
        >
          <Input aria-label="New task" placeholder="Add a task" required value={title} onChange={setTitle} />
          <Button type="submit">Add</Button>
        </form>
        <Disputes attempt={action.run} />
        <ErrorNotice error={action.error ?? (offline ? undefined : error)} />
      </div>
    </section>
  );
}

function TaskRow({ id, attempt }: { id: string; attempt: Attempt }): ReactNode {
  const tasks = useCollection<Task>(TASKS);
  const task = useRecord<Task>(TASKS, id);
  const badge = useBadge({ collection: TASKS, id });
  const [typed, setTyped] = useState<string>();
  const [confirmation, confirm] = useConfirm();
  if (!task) return null;
  // The records can be given any shape from the Data tab.
  const title = String(task.title ?? "");

  function rename(): void {
    if (typed === undefined) return;
    attempt(async () => {
      if (typed !== title) await tasks.update(id, { title: typed });
      setTyped(undefined);
    });
  }

  return (
    <li className={task.done ? "task done" : "task"}>
      <input
        type="checkbox"
        aria-label={`Done: ${title}`}
        checked={task.done === true}
        onChange={({ target: { checked } }) => attempt(() => tasks.update(id, { done: checked }))}
      />
      <Input
        aria-label="Title"
        value={typed ?? title}
        onChange={setTyped}
        onBlur={rename}
        onKeyDown={({ key }) => key === "Enter" && rename()}
      />
      <Button
        icon="up"
        aria-label={`Vote for ${title}`}
        onClick={() => attempt(() => tasks.increment(id, { votes: 1 }))}
      >
        {String(task.votes ?? 0)}
      </Button>
      <BadgePill badge={badge} />
      <IconButton
        icon="close"
        label={`Remove ${title}`}
        onClick={() =>
          confirm({
            title: "Delete this task?",
            consequence: `“${title}” is deleted on both devices.`,
            verb: "Delete task",
            act: () => tasks.delete(id),
          })
        }
      />
      {confirmation}
    </li>
  );
}

function Disputes({ attempt }: { attempt: Attempt }): ReactNode {
  const conflicts = useConflicts();
  const rejections = useRejections();
  return (
    <>
      {conflicts.map((conflict) => (
        <Notice key={`${conflict.id} ${conflict.field} ${String(conflict.lost)}`} tone="warn">
          <p>
            <strong>Conflict in {conflict.field}.</strong> This device wrote “{String(conflict.lost)}”, but{" "}
            {conflict.kept === undefined
              ? "the task was deleted"
              : `“${String(conflict.kept)}” reached the server first`}
            .
          </p>
          <div className="row wrap choices-below">
            {conflict.kept !== undefined && <Button onClick={() => attempt(() => conflict.retry())}>Use mine</Button>}
            <Button onClick={() => attempt(() => conflict.discard())}>Keep theirs</Button>
          </div>
        </Notice>
      ))}
      {rejections.map((rejection) => (
        <Notice key={rejection.key} tone="bad">
          <p>
            <strong>Rejected.</strong> {rejection.message}
          </p>
          <div className="row wrap choices-below">
            <Button onClick={() => attempt(() => rejection.retry())}>Retry</Button>
            <Button onClick={() => attempt(() => rejection.discard())}>Discard</Button>
          </div>
        </Notice>
      ))}
    </>
  );
}
