import { once } from "node:events";
import { connect, createServer } from "node:net";

/** A loopback relay to PostgreSQL that can cut a write's connection just before or just after its COMMIT. */
export async function startCommitCutter(databaseUrl) {
  const target = new URL(databaseUrl);
  const planned = [];
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: target.port, host: target.hostname, noDelay: true });
    let wrote = false;
    let cutAnswer = false;
    const cut = () => {
      near.destroy();
      far.destroy();
    };
    for (const side of [near, far]) side.on("error", cut).on("close", cut);
    near.on("data", (bytes) => {
      wrote ||= bytes.includes('INSERT INTO "outcome"');
      const commits = bytes.includes("COMMIT\0");
      const plan = commits && wrote ? planned.shift() : undefined;
      if (commits) wrote = false;
      cutAnswer = plan === "after";
      if (plan === "before") cut();
      else far.write(bytes);
    });
    far.on("data", (bytes) => (cutAnswer ? cut() : near.write(bytes)));
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const url = Object.assign(new URL(databaseUrl), { port: relay.address().port }).href;
  return { url, planned, close: () => relay.close() };
}
