import { fork } from "node:child_process";
import { onTestFinished } from "vitest";

/** Starts the real aws-amplify in a child process, and gives its commands as async methods. */
export async function startDevice(options) {
  const child = fork(new URL("./node-device.cjs", import.meta.url), {
    execArgv: [],
    silent: true,
    env: options.slowSocket ? { ...process.env, SLOW_SOCKET: "1" } : process.env,
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      output += text;
    });
  }
  const waiting = new Map();
  child.on("message", ({ id, result, error }) =>
    waiting.get(id)[error ? "reject" : "resolve"](error ? new Error(error) : result),
  );
  child.on("exit", (code) => {
    if (code !== null) for (const { reject } of waiting.values()) reject(new Error(`The device exited:\n${output}`));
  });
  const call = (name, args) =>
    new Promise((resolve, reject) => {
      const id = waiting.size;
      waiting.set(id, { resolve, reject });
      child.send({ id, name, args });
    });
  const device = new Proxy({}, { get: (_, name) => (name === "then" ? undefined : (...args) => call(name, args)) });
  // Spelled in capitals, the scheme is not rewritten to wss://.
  await device.start({ ...options, endpoint: options.endpoint.replace("http://", "HTTP://") });
  return device;
}
