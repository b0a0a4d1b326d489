// One greedy caller of the `neighbours` subject, in a worker thread, so that its own work delays no measurement.
import { parentPort, workerData } from "node:worker_threads";
import { GreedyCaller } from "../../test/budgets/greedy-caller.mjs";
import { keepDoing } from "../../test/budgets/operations.mjs";

const { world } = workerData;
let caller;

parentPort.on("message", async (name) => {
  if (name === null) return caller.leave();
  caller = new GreedyCaller(world, world.tokens[0]);
  await keepDoing(name, caller);
  parentPort.postMessage([...caller.outcomes].sort());
});
parentPort.postMessage("ready");
