import { once } from "node:events";
import { connect, createServer } from "node:net";

/**
 * A loopback relay to PostgreSQL. Each entry of `planned` cuts a push's connection just "before" or just "after" its
 * COMMIT. `stickAt(text)` makes the next connection that sends the text go silent, as one does whose packets are
 * dropped: nothing more passes, and neither end is told.
 */
export async function startDatabaseRelay(databaseUrl) {
  const target = new URL(databaseUrl);
  const planned = [];
  const traps = new Set();
  const sockets = new Set();
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: target.port, host: target.hostname, noDelay: true });
    let wrote = false;
    let cutAnswer = false;
    let stuck;
    const cut = () => {
      if (stuck) return;
      near.destroy();
      far.destroy();
    };
    for (const side of [near, far]) {
      sockets.add(side);
      side.on("error", cut).on("close", cut);
      side.on("close", () => sockets.delete(side));
    }
    near.on("close", () => stuck && Object.assign(stuck, { givenUp: true }));
    near.on("data", (bytes) => {
      stuck ??= [...traps].find(({ text }) => bytes.includes(text));
      if (stuck) {
        traps.delete(stuck);
        stuck.struck = true;
        return;
      }
      wrote ||= bytes.includes('INSERT INTO "outcome"');
      const commits = bytes.includes("COMMIT\0");
      const plan = commits && wrote ? planned.shift() : undefined;
      if (commits) wrote = false;
      cutAnswer = plan === "after";
      if (plan === "before") cut();
      else far.write(bytes);
    });
    far.on("data", (bytes) => {
      if (cutAnswer) cut();
      else if (!stuck) near.write(bytes);
    });
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  return {
    url: Object.assign(new URL(databaseUrl), { port: relay.address().port }).href,
    planned,
    stickAt(text) {
      const trap = { text, struck: false, givenUp: false };
      traps.add(trap);
      return trap;
    },
    close() {
      relay.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
