import { second } from "../../app/shop.ts";
import type { Feature } from "../feature.ts";
import type { Process } from "../process.ts";

/** A device restarts with version 2 of the app, before or after the server has it. One user never does. */
export const upgrades: Feature = (world) => {
  const staysBehind = world.random.pick(["ann", "bob", "cy"]);

  function upgrade({ device }: Process): string {
    if (device.user === staysBehind || device.app === second) return "skipped";
    device.app = second;
    for (const process of world.processes) process.dead ||= process.device === device;
    return "to 2";
  }

  return { actions: [{ name: "upgrade", weight: 1, run: upgrade }] };
};
