/**
 * Runs in the browser. The key comes from the link's fragment, which no server or log sees, and is kept apart from
 * GraphiQL's headers editor so that it is not on screen. Each browser tab has its own, which lasts until the tab closes
 * or the console signs out. Every operation is sent as server-sent events.
 */
export const START_SCRIPT = String.raw`
const STORED_KEY = "tidemark.graphiql.key";
const LAST_SIGN_OUT = "tidemark.console.signedOut";
const root = document.getElementById("root");
const form = document.getElementById("sign-in");
const assets = new URL(".", document.currentScript.src);
const { examples } = JSON.parse(root.dataset.options);

// Release 0.1 kept these for every tab, and for good.
localStorage.removeItem(STORED_KEY);
localStorage.removeItem("graphiql:headers");

function keepKey(key) {
  sessionStorage.setItem(STORED_KEY, JSON.stringify({ key, lastSignOut: localStorage.getItem(LAST_SIGN_OUT) }));
}

// Comparing, and not only listening, also signs out a tab that was closed or asleep at the time.
function currentKey() {
  const kept = JSON.parse(sessionStorage.getItem(STORED_KEY));
  if (kept?.lastSignOut === localStorage.getItem(LAST_SIGN_OUT)) return kept.key;
  sessionStorage.removeItem(STORED_KEY);
}

function takeKeyFromLink() {
  const given = /^#key=(.+)$/.exec(location.hash);
  if (!given) return false;
  keepKey(decodeURIComponent(given[1]));
  history.replaceState(null, "", location.pathname + location.search);
  return true;
}
takeKeyFromLink();
addEventListener("hashchange", () => takeKeyFromLink() && location.reload());

form.addEventListener("submit", (event) => {
  event.preventDefault();
  keepKey(form.elements.key.value.trim());
  location.reload();
});

document.getElementById("sign-out").addEventListener("click", () => {
  sessionStorage.removeItem(STORED_KEY);
  location.reload();
});
// A tab that is opened in this way starts with a copy of this one's session storage.
document.getElementById("second-tab").addEventListener("click", () => open(location.pathname));
addEventListener("storage", ({ key }) => key === LAST_SIGN_OUT && location.reload());

async function describeKey(key) {
  const response = await fetch(new URL("../graphql", assets), {
    method: "POST",
    headers: { authorization: "Bearer " + key, "content-type": "application/json" },
    body: JSON.stringify({ query: "{ viewer { kind appId subject } }" }),
  });
  const { data, errors } = await response.json();
  if (!data) throw new Error(errors[0].message);
  const { kind, appId, subject } = data.viewer;
  const who = { ADMIN: "the admin", APP: "the app itself", USER: "the user “" + subject + "”" }[kind] ?? "a guest";
  return "Signed in as " + who + ", in the app “" + appId + "”.";
}

async function showIdentity() {
  const key = currentKey();
  const unchecked = (error) => "This tab's key could not be checked: " + error.message;
  document.getElementById("tab-actions").hidden = !key;
  document.getElementById("who").textContent = key ? await describeKey(key).catch(unchecked) : "Not signed in.";
}
showIdentity();

async function* results(params, given, signal) {
  const headers = new Headers(given);
  const key = currentKey();
  const usesKey = !headers.has("authorization") && !headers.has("x-api-key");
  if (key && usesKey) headers.set("authorization", "Bearer " + key);
  headers.set("content-type", "application/json");
  headers.set("accept", "text/event-stream");
  const response = await fetch(location.pathname, { method: "POST", headers, body: JSON.stringify(params), signal });
  if (!response.headers.get("content-type").startsWith("text/event-stream")) return yield await response.json();
  let pending = "";
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const lines = read.value.split("\n");
    lines[0] = pending + lines[0];
    pending = lines.pop();
    for (const line of lines.filter((text) => text.startsWith("data: "))) {
      const result = JSON.parse(line.slice(6));
      if (usesKey) form.hidden = result.errors?.[0].extensions.code !== "UNAUTHENTICATED";
      yield result;
    }
  }
}

async function fetcher(params, options) {
  const stop = new AbortController();
  const stream = results(params, options?.headers ?? {}, stop.signal);
  const next = () => stream.next().catch((error) => (stop.signal.aborted ? { done: true } : Promise.reject(error)));
  if (params.operationName === "IntrospectionQuery") return (await next()).value;
  return {
    next,
    return: async () => (stop.abort(), { done: true }),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

self.MonacoEnvironment = {
  getWorkerUrl: (_module, label) =>
    new URL((label === "json" || label === "graphql" ? label : "editor") + ".worker.js", assets).href,
};

addEventListener("DOMContentLoaded", () => {
  YogaGraphiQL.renderYogaGraphiQL(root, {
    title: "Tidemark",
    fetcher,
    // Saved headers would be shared by every tab, and may hold a key.
    shouldPersistHeaders: false,
    defaultTabs: examples.map((query) => ({ query })),
    defaultEditorToolsVisibility: false,
    defaultQuery: "",
    // Yoga's own handler copies each edit into the address, which soon outgrows a request's headers.
    onEditQuery() {},
    initialQuery: new URLSearchParams(location.search).get("query") ?? localStorage.getItem("graphiql:query") ?? examples[0],
  });
});
`;
