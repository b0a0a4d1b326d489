// Stopping a loop throws away every microtask that is waiting beside it. So an app's code is entered, and left, only
// where none is waiting: at the start of a task of the event loop. A message to ourselves is the quickest such task.
import { MessageChannel } from "node:worker_threads";

const waiting: (() => void)[] = [];
let channel: MessageChannel | undefined;

function openChannel(): MessageChannel {
  const opened = new MessageChannel();
  opened.port1.on("message", () => {
    const action = waiting.shift();
    if (waiting.length === 0) opened.port1.unref();
    action?.();
  });
  return opened;
}

/** Actions run in the order in which they were given, each after all that the one before has set off at once. */
export function onFreshTurn(action: () => void): void {
  channel ??= openChannel();
  if (waiting.push(action) === 1) channel.port1.ref();
  channel.port2.postMessage(null);
}
