// One DataStore app in a process of its own, since DataStore is a singleton. It loads Amplify with `require`, because
// `import` gives two copies of its core.
let heldFrames = process.env.SLOW_SOCKET ? [] : undefined;
let sockets = 0;
globalThis.WebSocket = class extends require("ws") {
  number = ++sockets;
  send(frame) {
    if (heldFrames && frame.includes('"type":"start"')) heldFrames.push(() => super.send(frame));
    else super.send(frame);
  }
};
globalThis.window = Object.assign(new EventTarget(), { navigator: { onLine: true } });

const amplify = {
  ...require("aws-amplify"),
  ...require("aws-amplify/utils"),
  decodeJWT: require("aws-amplify/auth").decodeJWT,
  ...require("aws-amplify/datastore"),
};

const commands = import("./device-commands.mjs").then(({ deviceCommands }) => ({
  ...deviceCommands(amplify, require("../../fixtures/amplify/blog.models.json")),
  releaseSocket() {
    for (const send of heldFrames) send();
    heldFrames = undefined;
  },
  socketsOpened: () => sockets,
  setOnline(online) {
    window.navigator.onLine = online;
    window.dispatchEvent(new Event(online ? "online" : "offline"));
  },
  // The wrapper that docs/amplify.md recommends.
  keepWritesThroughOutages() {
    const plainFetch = globalThis.fetch;
    globalThis.fetch = (...request) =>
      plainFetch(...request).catch((error) => {
        throw error instanceof TypeError ? new Error("Network Error") : error;
      });
  },
}));

process.on("message", async ({ id, name, args }) => {
  try {
    process.send({ id, result: await (await commands)[name](...args) });
  } catch (error) {
    process.send({ id, error: String(error?.stack ?? error) });
  }
});
process.on("disconnect", () => process.exit());
// Going offline makes DataStore reject promises of its own that nobody awaits. A browser only logs those.
process.on("unhandledRejection", (reason) => console.error(reason));
