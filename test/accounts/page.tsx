// An app as docs/accounts.md builds it. The server's address and the app's key come from /config.
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { createAuth } from "tidemark/auth";
import { connect } from "tidemark/client";
import { TidemarkProvider, useAuthLink, useCollection, useQuery, useUser, useUserClient } from "tidemark/react";

const { url, apiKey } = await (await fetch("/config")).json();
const auth = createAuth({ url, apiKey });

function Notes() {
  const notes = useCollection("notes");
  const { items } = useQuery("notes");
  return (
    <>
      <p id="notes">{items.map(({ id }) => id).join()}</p>
      <button type="button" onClick={() => notes.create({ id: `note${items.length + 1}` })}>
        Add
      </button>
    </>
  );
}

function App() {
  const user = useUser(auth);
  const link = useAuthLink(auth);
  const client = useUserClient(auth, () => connect({ url, auth }));
  if (user === undefined) return null;
  return (
    <>
      <p id="user">{user ? `${user.email} ${user.emailVerified ? "verified" : "unverified"}` : "nobody"}</p>
      <p id="link">{link?.action}</p>
      {client && (
        <TidemarkProvider client={client} container="~notes">
          <Notes />
        </TidemarkProvider>
      )}
    </>
  );
}

Object.assign(globalThis, { auth });
createRoot(document.getElementById("root")).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
