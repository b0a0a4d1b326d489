import { randomBytes } from "node:crypto";
import { aliases, together } from "../greedy-caller.mjs";

export default {
  "300 paused downloads": async (caller, { files }) => {
    void together(300, () => caller.send("GET", `/files/${files}/film`, undefined, { reads: false }));
    await caller.gone;
  },

  "downloads at full speed": (caller, { files }) => together(20, () => caller.send("GET", `/files/${files}/film`)),

  "uploads at full speed": (caller, { files }) =>
    together(4, (at) => caller.send("PUT", `/files/${files}/upload-${at}`, randomBytes(4_000_000))),

  "asking which blocks are missing": (caller, { files, filmBlocks }) =>
    together(100, () => caller.send("POST", `/blocks/${files}/missing`, JSON.stringify(filmBlocks))),

  "attachments of every record, under aliases": (caller, { attached }) => {
    const fields = aliases(50, () => "attachments { name link { path } }");
    return caller.ask(`{ records(container: "${attached}", collection: "c", first: 1000) { items { ${fields} } } }`);
  },

  "aliases of one attachment": (caller, { attached }) =>
    caller.ask(`{ container(container: "${attached}") { ${aliases(4000, () => 'attachment(id: "0") { name }')} } }`),

  "attachments going up, and paused on their way down": async (caller, { attached }) => {
    void together(100, () => caller.send("GET", `/files/${attached}/0`, undefined, { reads: false }));
    await caller.send("PUT", `/files/${attached}/upload?collection=c&record=1`, randomBytes(4_000_000));
    await caller.gone;
  },

  "uploads that never finish": async (caller, { files }) => {
    const start = randomBytes(2_000_000);
    void together(100, (at) => caller.send("PUT", `/files/${files}/part-${at}`, start, { finishes: false }));
    await caller.send("GET", `/files/${files}/film`, undefined, { headers: { range: "bytes=0-9" } });
    await caller.gone;
  },
};
