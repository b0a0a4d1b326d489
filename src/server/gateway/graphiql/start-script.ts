/**
 * Runs in the browser. The key comes from the link's fragment, which no server or log sees, and is kept apart from
 * GraphiQL's headers editor so that it is not on screen. Every operation is sent as server-sent events.
 */
export const START_SCRIPT = String.raw`
const STORED_KEY = "tidemark.graphiql.key";
const root = document.getElementById("root");
const form = document.getElementById("sign-in");
const assets = new URL(".", document.currentScript.src);
const { examples } = JSON.parse(root.dataset.options);

function takeKeyFromLink() {
  const given = /^#key=(.+)$/.exec(location.hash);
  if (!given) return false;
  localStorage.setItem(STORED_KEY, decodeURIComponent(given[1]));
  history.replaceState(null, "", location.pathname + location.search);
  return true;
}
takeKeyFromLink();
addEventListener("hashchange", () => takeKeyFromLink() && location.reload());

form.addEventListener("submit", (event) => {
  event.preventDefault();
  localStorage.setItem(STORED_KEY, form.elements.key.value.trim());
  location.reload();
});

async function* results(params, given, signal) {
  const headers = new Headers(given);
  const key = localStorage.getItem(STORED_KEY);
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
    defaultTabs: examples.map((query) => ({ query })),
    defaultEditorToolsVisibility: false,
    defaultQuery: "",
    // Yoga's own handler copies each edit into the address, which soon outgrows a request's headers.
    onEditQuery() {},
    initialQuery: new URLSearchParams(location.search).get("query") ?? localStorage.getItem("graphiql:query") ?? examples[0],
  });
});
`;
