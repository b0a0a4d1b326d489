import type { ServerResponse } from "node:http";
import { EXAMPLES } from "./examples.ts";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self' 'unsafe-inline'",
  "img-src 'self' data:",
  "font-src data:",
  "worker-src 'self' blob:",
  "connect-src 'self'",
  "frame-ancestors 'none'",
  "base-uri 'none'",
  "form-action 'none'",
].join("; ");

/** Answers with a GraphiQL that sends its operations to the page's own path. `examples` are its first tabs. */
export function serveGraphiQL(response: ServerResponse, url: URL, examples = EXAMPLES): void {
  // Relative, so that a proxy may serve everything under a prefix.
  const assets = `${"../".repeat(url.pathname.split("/").length - 2)}graphiql`;
  const attribute = JSON.stringify({ examples }).replace(/[&"<]/g, (character) => `&#${character.charCodeAt(0)};`);
  response.writeHead(200, {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": POLICY,
    "cache-control": "no-cache",
    "referrer-policy": "no-referrer",
    vary: "Accept",
  });
  response.end(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Tidemark GraphiQL</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${assets}/graphiql.css">
<style>
body { margin: 0; height: 100vh; display: flex; flex-direction: column }
#root { flex: 1; min-height: 0; height: auto }
/* Its drag effect moves a tab from under the pointer, which loses the first click. */
.graphiql-tab { transform: none !important }
#sign-in { padding: 10px 16px; background: #fff4d6; color: #3d2e00; font: 14px system-ui, sans-serif }
#identity { padding: 6px 16px; background: #e8eef4; color: #16283a; font: 14px system-ui, sans-serif }
#identity button { margin-left: 8px }
#sign-in input { width: 22em; margin: 0 6px }
</style>
</head>
<body>
<div id="identity">
<span id="who" role="status"></span>
<span id="tab-actions" hidden><button id="second-tab">Open a second tab</button><button id="sign-out">Sign out</button></span>
</div>
<form id="sign-in" hidden>
<label>Sign in with the admin key, an app's secret or a token
<input name="key" type="password" required pattern="\\s*[!-~]+\\s*" autocomplete="off"></label>
<button>Sign in</button>
The server printed the admin key when it first ran; <code>tidemark admin-key</code> replaces a lost one.
</form>
<div id="root" data-options="${attribute}"></div>
<script src="${assets}/start.js"></script>
<script src="${assets}/graphiql.js"></script>
</body>
</html>
`);
}
