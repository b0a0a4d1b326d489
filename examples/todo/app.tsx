import { memo, useState } from "react";
import type { BadgeTarget, FieldConflict } from "tidemark/client";
import {
  useBadge,
  useClient,
  useCollection,
  useConflicts,
  useConnection,
  useCount,
  useDraft,
  useRecordIds,
  useRejections,
  useSyncStatus,
} from "tidemark/react";

interface Todo {
  title: string;
  done: boolean;
  addedBy: string;
}

const BADGES = { SYNC_COMPLETE: "Synced", SYNC_IN_PROGRESS: "Pending", SYNC_FAILED: "Failed" };

/** A local write fails only for a reason that the user must hear of, such as a full disk. */
const report = (error: Error) => alert(error.message);

export function App({ user }: { user: string }) {
  const todos = useCollection<Todo>("todos");
  const add = (form: FormData) =>
    void todos.create({ title: String(form.get("title")), done: false, addedBy: user }).catch(report);
  return (
    <main>
      <header>
        <h1>Shared list</h1>
        <Badge />
        <OfflineSwitch />
      </header>
      <Status user={user} />
      <form action={add}>
        <input name="title" aria-label="New to-do" placeholder="What needs doing?" autoComplete="off" required />
        <button type="submit">Add</button>
      </form>
      <List />
      <Disputes />
      <Footer />
    </main>
  );
}

function List() {
  // Only ids here and one record in each row, so an edit renders that row alone.
  const ids = useRecordIds<Todo>("todos", { sort: { _createdAt: "asc" } });
  return (
    <ul>
      {ids.map((id) => (
        <Row key={id} id={id} />
      ))}
    </ul>
  );
}

const Row = memo(function Row({ id }: { id: string }) {
  const todos = useCollection<Todo>("todos");
  const { values: todo, set, save } = useDraft(todos, id);
  if (!todo) return null;
  const rename = () => save().catch(report);

  return (
    <li className={todo.done ? "done" : ""}>
      <input
        type="checkbox"
        aria-label={`Done: ${todo.title}`}
        checked={todo.done}
        onChange={({ target }) => todos.update(id, { done: target.checked }).catch(report)}
      />
      <input
        aria-label="Title"
        value={todo.title}
        onChange={({ target }) => set({ title: target.value })}
        onBlur={rename}
        onKeyDown={({ key }) => key === "Enter" && rename()}
      />
      <small>{todo.addedBy}</small>
      <Badge collection="todos" id={id} />
      <button type="button" aria-label={`Delete ${todo.title}`} onClick={() => todos.delete(id).catch(report)}>
        ×
      </button>
    </li>
  );
});

function Badge(target: BadgeTarget) {
  const badge = useBadge(target);
  return badge ? <span className={`badge ${badge}`}>{BADGES[badge]}</span> : null;
}

function OfflineSwitch() {
  const client = useClient();
  const [offline, setOffline] = useState(sessionStorage.getItem("offline") === "true");
  function toggle() {
    if (offline) client.start();
    else client.stop();
    sessionStorage.setItem("offline", String(!offline));
    setOffline(!offline);
  }
  return (
    <label>
      <input type="checkbox" checked={offline} onChange={toggle} /> Offline
    </label>
  );
}

function Status({ user }: { user: string }) {
  const { state } = useConnection();
  const pending = useSyncStatus("pending");
  return (
    <p role="status">
      User {user} · {state === "idle" ? "offline" : state} · {pending} to send
    </p>
  );
}

function Disputes() {
  const conflicts = useConflicts();
  const rejections = useRejections();
  return (
    <>
      {conflicts.map((conflict) => (
        <ConflictNotice key={conflict.key} conflict={conflict} />
      ))}
      {rejections.map((rejection) => (
        <aside key={rejection.key}>
          <span>{rejection.message}</span>
          <button type="button" onClick={() => rejection.retry().catch(report)}>
            Retry
          </button>
          <button type="button" onClick={() => rejection.discard().catch(report)}>
            Discard
          </button>
        </aside>
      ))}
    </>
  );
}

function describeConflict({ record, id, field, mine, theirs, winner, deleted }: FieldConflict): string {
  const name = `“${record?.title ?? id}”`;
  if (deleted === "theirs") return `Someone deleted ${name} while you set ${field} to “${mine}”.`;
  if (deleted === "mine") return `You deleted ${name} while someone set ${field} to “${theirs}”.`;
  const outcome = winner === "mine" ? "Yours was kept." : "Theirs was kept.";
  return `In ${name}, you set ${field} to “${mine}” and someone set it to “${theirs}”. ${outcome}`;
}

/** `retry` always writes the side that lost, and `discard` keeps the one that won. */
function ConflictNotice({ conflict }: { conflict: FieldConflict }) {
  const [won, lost] = conflict.winner === "mine" ? ["mine", "theirs"] : ["theirs", "mine"];
  return (
    <aside>
      <span>{describeConflict(conflict)}</span>
      <button type="button" onClick={() => conflict.retry().catch(report)}>
        {conflict.deleted ? "Bring it back" : `Use ${lost}`}
      </button>
      <button type="button" onClick={() => conflict.discard().catch(report)}>
        {conflict.deleted ? "Leave it deleted" : `Keep ${won}`}
      </button>
    </aside>
  );
}

function Footer() {
  const todos = useCollection<Todo>("todos");
  const left = useCount(todos, { where: { done: false } });
  return (
    <footer>
      <p>{left} left</p>
      <button type="button" onClick={() => todos.deleteWhere({ done: true }).catch(report)}>
        Clear done
      </button>
    </footer>
  );
}
