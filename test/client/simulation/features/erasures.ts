import { memoryStorage } from "../../../../src/client/index.ts";
import type { Feature } from "../feature.ts";
import type { Process } from "../process.ts";

/** A device's storage is erased under its running processes, with requests on their way. No edit may be lost. */
export const erasures: Feature = (world) => {
  async function erase({ device }: Process) {
    const tabs = world.processes.filter((process) => process.device === device);
    // What is on no disk and in no memory is lost for good, which is no fault of the client.
    if (tabs.some(({ crash, dead }) => crash || dead)) return "skipped";
    // Taking a snapshot reads the log, as a browser's tab does when it hears of a write or an erasure.
    for (const { container } of tabs) await container.saveSnapshot();
    device.disk = memoryStorage();
    for (const { container } of world.random.below(2) ? tabs : tabs.toReversed()) await container.saveSnapshot();
  }

  return {
    // In real time a tab could write between those steps, and nothing here would tell the other.
    actions: world.options.isRealTime ? [] : [{ name: "erase", weight: 1, run: erase }],
    expects: (error) => error.details?.reason === "ERASED",
  };
};
