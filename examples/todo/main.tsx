import { createRoot } from "react-dom/client";
import { connect } from "tidemark/client";
import { TidemarkProvider } from "tidemark/react";
import { App } from "./app.tsx";

declare const TIDEMARK_URL: string;

const user = new URLSearchParams(location.search).get("user") || "one";

const client = connect({
  url: TIDEMARK_URL,
  // Naming the user lets the device's copy open with no network, and so with no token.
  user,
  async token() {
    const response = await fetch(`/token?user=${encodeURIComponent(user)}`);
    if (!response.ok) throw new Error(`No token: status ${response.status}`);
    return response.text();
  },
  autoStart: sessionStorage.getItem("offline") !== "true",
});

createRoot(document.getElementById("root") as HTMLElement).render(
  <TidemarkProvider client={client} container="shared-list" fallback="Opening…">
    <App user={user} />
  </TidemarkProvider>,
);
