// Watches the main thread for loop-guard.ts. It is JavaScript so that Node can start it from the source too.
import { Session } from "node:inspector/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { workerData } from "node:worker_threads";

/** @type {{ heartbeat: Int32Array, periodMs: number, guard: string }} */
const { heartbeat, periodMs, guard } = workerData;
/** A pause can fall where stopping is not safe, but seldom many times running. */
const MOST_PAUSES = 50;

/**
 * The inspector runs this on the main thread, on top of whatever keeps it busy.
 * @type {(session: Session, method: string) => Promise<unknown>}
 */
async function ask(session, method) {
  const { result } = await session.post("Runtime.evaluate", { expression: `${guard}.${method}()` });
  return result.value;
}

/**
 * The thread is paused while it decides, so that what is stopped is the code that it looked at.
 * @type {(session: Session) => Promise<void>}
 */
async function stop(session) {
  await session.post("Debugger.enable");
  for (let pauses = 0; pauses < MOST_PAUSES; pauses++) {
    const paused = new Promise((resolve) => session.once("Debugger.paused", resolve));
    await session.post("Debugger.pause");
    await paused;
    const verdict = await ask(session, "decide");
    const resumed = new Promise((resolve) => session.once("Debugger.resumed", resolve));
    await session.post("Debugger.resume", { terminateOnResume: verdict === "stop" });
    await resumed;
    if (verdict !== "again") return;
  }
}

// A session that waits for its answer does not keep a thread alive.
setInterval(() => {}, 2 ** 30);

for (;;) {
  const beat = Atomics.load(heartbeat, 0);
  await sleep(periodMs);
  if (Atomics.load(heartbeat, 0) !== beat) continue;
  const session = new Session();
  session.connectToMainThread();
  try {
    if (await ask(session, "isOverdue")) await stop(session);
  } finally {
    session.disconnect();
  }
}
