import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { device, intercepting, stored } from "./devices.ts";

describeOnEachDatabase("a device that hears no notice", (server) => {
  test("sends its held edits once the override is lifted", async () => {
    const ref = await server.newContainer({ syncSettings: { overrides: [{ collection: "todos", enabled: false }] } });
    const fetch = intercepting("awaitChanges", () => new Promise(() => {}));
    const { client, container, todos } = await device(server, ref, { autoStart: true, transports: ["poll"], fetch });
    await expect.poll(() => client.connection.state).toBe("online");
    await todos.create({ id: "held" });
    await container.sync();
    expect(container.pendingCount()).toBe(1);
    await (await device(server, ref)).container.updateSyncSettings({ overrides: [] });
    await expect.poll(() => stored(server, ref), { timeout: 15_000 }).toEqual({ held: {} });
  });
});
