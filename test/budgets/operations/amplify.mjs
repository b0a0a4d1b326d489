import { aliases, together } from "../greedy-caller.mjs";
import { COMMIT, MEGABYTE, upsert } from "../world.mjs";

export default {
  "Amplify: aliases of a large field": (caller, { modelsPath }) =>
    caller.ask(`{ getNote(id: "0") { ${aliases(5000, () => "text")} } }`, {}, { path: modelsPath }),

  "Amplify: aliases of lists and sync pages": (caller, { modelsPath }) => {
    const field = (at) => `${at % 2 ? "listNotes" : "syncNotes"} { items { text } }`;
    return caller.ask(`{ ${aliases(1000, field)} }`, {}, { path: modelsPath });
  },

  "Amplify: paused realtime sockets": async (caller, { models }) => {
    await together(100, async (at) => {
      const socket = await caller.realtimeSocket();
      socket.start(`subscription { onUpdateNote { ${aliases(10 + at, () => "text")} } }`);
      socket.pause();
    });
    while (!caller.hasLeft) {
      await caller.ask(COMMIT, { c: models, changes: [upsert(0, { text: `${Math.random()}${MEGABYTE}` }, "Note")] });
    }
  },
};
