// A team app with no back end of its own. The server's address and the app's key come from /config.
import { StrictMode, useEffect, useState } from "react";
import { createRoot } from "react-dom/client";
import { createAuth } from "tidemark/auth";
import { connect } from "tidemark/client";
import {
  TidemarkProvider,
  useCan,
  useClient,
  useContainer,
  useContainers,
  useInvitations,
  useMembers,
  useQuery,
  useUser,
  useUserClient,
} from "tidemark/react";

const { url, apiKey } = await (await fetch("/config")).json();
const auth = createAuth({ url, apiKey });

function Ask({ name, onAnswer }) {
  return (
    <form action={(data) => onAnswer(data.get(name))}>
      <input name={name} />
    </form>
  );
}

function Owner() {
  const team = useContainer();
  return (
    <>
      <Ask name="invite" onAnswer={(email) => team.share({ email }, "EDITOR")} />
      <Ask name="remove" onAnswer={(email) => team.share({ email }, "NONE")} />
      <p id="invited">{useInvitations().items.map(({ email }) => email)}</p>
    </>
  );
}

function Workspace() {
  const team = useContainer();
  const notes = useQuery("notes", { sort: { id: "asc" } }).items.map(({ id }) => id);
  const members = useMembers().items.map(({ name, role }) => `${name} ${role}`);
  const [canWrite, canManage] = [useCan("write"), useCan("manage")];
  return (
    <>
      <p id="notes">{notes.join()}</p>
      <p id="members">{members.join()}</p>
      {canWrite && <Ask name="note" onAnswer={(id) => team.collection("notes").create({ id })} />}
      {canManage && <Owner />}
    </>
  );
}

function Workspaces({ isVerified }) {
  const client = useClient();
  const { items, loading } = useContainers();
  const [problem, setProblem] = useState("");
  useEffect(() => {
    if (!location.hash.includes("invitation=")) return;
    client.acceptInvitation(location.href).then(
      () => history.replaceState(null, "", location.pathname),
      (error) => setProblem(`${isVerified ? "verified" : "unverified"} ${error.details.reason}`),
    );
  }, [client, isVerified]);
  return (
    <>
      <p id="problem">{problem}</p>
      <p id="workspaces">{loading ? "loading" : items.map(({ title }) => title).join() || "none"}</p>
      <Ask name="workspace" onAnswer={(title) => client.create({ title })} />
      {items.map(({ id, ref }) => (
        <TidemarkProvider key={id} container={ref}>
          <Workspace />
        </TidemarkProvider>
      ))}
    </>
  );
}

function App() {
  const user = useUser(auth);
  const client = useUserClient(auth, () => connect({ url, auth }));
  const signUp = (email) =>
    auth.signUp({ email, password: "correct horse", name: email.split("@")[0], page: location.href });
  if (user === null) return <Ask name="email" onAnswer={signUp} />;
  if (!user || !client) return null;
  return (
    <TidemarkProvider client={client}>
      <Workspaces isVerified={user.emailVerified} />
    </TidemarkProvider>
  );
}

createRoot(document.getElementById("root")).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
