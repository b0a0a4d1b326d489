import { aliases, times, together } from "../greedy-caller.mjs";
import { COMMIT, DEPLOY, declarationsOf, MEGABYTE, TYPED_PATH, upsert } from "../world.mjs";

const deploy = (caller, collections, dryRun = false) =>
  caller.ask(
    DEPLOY,
    { declarations: declarationsOf(collections), dryRun },
    { headers: { authorization: `Bearer ${caller.world.deployerSecret}` } },
  );

export default {
  "mutators that read everything": (caller, { team }) =>
    together(30, () => caller.ask(`mutation { callMutator(container: "${team}", name: "readAll") { revision } }`)),

  "mutators that write much": (caller, { heavy }) => {
    const call = `addIssues(container: "${heavy}", input: { count: 500 }) { changed { issues { id n } } }`;
    return together(5, () => caller.ask(`mutation { ${call} }`, {}, { path: TYPED_PATH }));
  },

  "functions that read everything": (caller, { heavy }) =>
    together(30, () => caller.ask(`mutation { callFunction(name: "readAllOf", args: "${heavy}") }`)),

  "aliases of a function's large result": (caller) =>
    caller.ask(`mutation ($a: JSON) { ${aliases(2000, () => 'callFunction(name: "echo", args: $a)')} }`, {
      a: MEGABYTE.slice(500_000),
    }),

  "5,000 functions that wait": async (caller) => {
    const socket = await caller.socket();
    for (let at = 0; at < 5000; at++) socket.start('mutation { callFunction(name: "wait") }');
    await caller.gone;
  },

  "changes of membership": (caller, { team, members }) =>
    caller.ask(COMMIT, { c: team, changes: [upsert("p", { members: [...members, `${Math.random()}`] }, "projects")] }),

  "deploys that rebuild an index": async (caller) => {
    await deploy(caller, { c: { indexes: [{ fields: [`n${Math.floor(Math.random() * 1e9)}`] }] } });
    // The rebuilding is the work, so it is given time.
    await caller.ask(`{ ${aliases(200, () => "viewer { subject }")} }`);
  },

  "large deploys": (caller) => {
    const collection = (at) => [`c${at}`, { schema: { properties: { n: { maximum: Math.random() } } } }];
    return deploy(caller, Object.fromEntries(times(500, collection)), true);
  },
};
