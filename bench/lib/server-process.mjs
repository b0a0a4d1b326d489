// Both ends of the handshake between a driver and its server process.
import { fork } from "node:child_process";
import { once } from "node:events";

/** Driver side: runs `script` with `dir` as its working directory and waits for its port. */
export async function startServerProcess(script, dir, env = {}) {
  const child = fork(script, {
    cwd: dir,
    env: { ...process.env, NODE_ENV: "production", ...env },
    stdio: ["ignore", "ignore", "inherit", "ipc"],
  });
  const exited = once(child, "exit");
  const port = await new Promise((resolve, reject) => {
    child.once("message", resolve);
    exited.then(([code, signal]) => reject(new Error(`server exited on start (${signal ?? code})`)), reject);
  });
  return {
    pid: child.pid,
    url: `http://127.0.0.1:${port}`,
    wsUrl: `ws://127.0.0.1:${port}`,
    async stop() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}

/** Server side: listens on a free loopback port and reports it to the driver. */
export function listenOnLoopback(httpServer) {
  // Longer than any trial, so an idle connection is never closed under a client.
  httpServer.keepAliveTimeout = 600_000;
  httpServer.listen({ host: "127.0.0.1", port: 0, backlog: 1024 }, () => process.send(httpServer.address().port));
  process.on("disconnect", () => process.exit());
}
