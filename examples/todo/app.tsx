import { memo, useState } from "react";
import type { BadgeTarget } from "tidemark/client";
import {
  useBadge,
  useClient,
  useCollection,
  useConflicts,
  useConnection,
  useCount,
  useRecord,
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
  const todo = useRecord(todos, id);
  const [typed, setTyped] = useState<string>();
  if (!todo) return null;

  async function rename() {
    if (typed === undefined) return;
    await todos.update(id, { title: typed }).catch(report);
    setTyped(undefined);
  }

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
        value={typed ?? todo.title}
        onChange={({ target }) => setTyped(target.value)}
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
        <aside key={`${conflict.id} ${conflict.field} ${conflict.lost}`}>
          <span>
            Your {conflict.field} “{String(conflict.lost)}” lost to{" "}
            {conflict.kept === undefined ? "a deletion" : `“${conflict.kept}”`}.
          </span>
          {conflict.kept !== undefined && (
            <button type="button" onClick={() => conflict.retry().catch(report)}>
              Use mine
            </button>
          )}
          <button type="button" onClick={() => conflict.discard().catch(report)}>
            Keep theirs
          </button>
        </aside>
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
