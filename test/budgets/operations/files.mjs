import { randomBytes } from "node:crypto";
import { together } from "../greedy-caller.mjs";

export default {
  "300 paused downloads": async (caller, { files }) => {
    void together(300, () => caller.send("GET", `/files/${files}/film`, undefined, { reads: false }));
    await caller.gone;
  },

  "downloads at full speed": (caller, { files }) => together(20, () => caller.send("GET", `/files/${files}/film`)),

  "uploads at full speed": (caller, { files }) =>
    together(4, (at) => caller.send("PUT", `/files/${files}/upload-${at}`, randomBytes(4_000_000))),

  "uploads that never finish": async (caller, { files }) => {
    const start = randomBytes(2_000_000);
    void together(100, (at) => caller.send("PUT", `/files/${files}/part-${at}`, start, { finishes: false }));
    await caller.send("GET", `/files/${files}/film`, undefined, { headers: { range: "bytes=0-9" } });
    await caller.gone;
  },
};
