import { aliases, times, together } from "../greedy-caller.mjs";
import { COMMIT, MEGABYTE, TYPED_PATH, upsert } from "../world.mjs";

const ask = (caller, query) => caller.ask(query, {}, { path: TYPED_PATH });

export default {
  "typed: aliases of a large field": (caller, { heavy }) =>
    ask(caller, `{ getIssue(id: "${heavy}/text") { ${aliases(5000, () => "text")} } }`),

  "typed: aliases of a large object": (caller, { heavy }) =>
    ask(caller, `{ getIssue(id: "${heavy}/0") { ${aliases(5000, (at) => (at % 2 ? "plan { name }" : "_misfits"))} } }`),

  "typed: one field of records that are small only as text": (caller, { heavy }) =>
    ask(caller, `{ ${aliases(200, () => `listIssues(container: "${heavy}") { items { n } }`)} }`),

  "typed: relations within relations": (caller, { team }) => {
    const issues = (inner) => `issues(first: 40) { items { ${inner} } }`;
    const nested = issues(`project { ${issues("text")} }`);
    return ask(caller, `{ ${aliases(200, () => `getProject(id: "${team}/p") { ${nested} }`)} }`);
  },

  "typed: aliases of sync pages": (caller, { team }) => {
    const page = `syncIssues(container: "${team}", limit: 5000) { items { id text } }`;
    return ask(caller, `{ ${aliases(200, () => page)} }`);
  },

  "typed: paused subscriptions over large live changes": async (caller, { heavy }) => {
    await together(50, async (at) => {
      const socket = await caller.socket(TYPED_PATH);
      const field = `workspaceChanges(container: "${heavy}", fromNow: true, scope: { issues: { n: { ge: ${-at} } } })`;
      socket.start(`subscription { ${field} { issues { ${aliases(1 + at, () => "text")} } } }`);
      socket.pause();
    });
    while (!caller.hasLeft) {
      await caller.ask(COMMIT, { c: heavy, changes: [upsert("text", { text: Math.random() + MEGABYTE }, "issues")] });
    }
  },

  "typed: 150 scopes on one socket": async (caller, { team }) => {
    const socket = await caller.socket(TYPED_PATH);
    for (const scope of times(150, (at) => `{ issues: { n: { ge: ${at} } } }`)) {
      socket.start(`subscription { workspaceChanges(container: "${team}", scope: ${scope}) { issues { id text } } }`);
    }
    await caller.gone;
  },
};
