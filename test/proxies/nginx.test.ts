// The configuration in docs/proxies.md, as it stands there.
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { device, shown } from "../client/devices.ts";
import { filesAt, MiB, newDevice, noise, sha256, tokenFor } from "../files/support.ts";
import { describeWithNginx, startNginx } from "../support/nginx.ts";
import { startServer } from "../support/server.ts";

describeWithNginx("the documented configuration", () => {
  const server = {};
  const nginx = {};
  beforeAll(async () => {
    Object.assign(server, await startServer({ trustedProxies: 1 }));
    Object.assign(nginx, await startNginx(server));
  });
  afterAll(() => server.close());

  test.each(["ws", "sse", "poll"])("passes live updates over %s", async (transport) => {
    const token = await tokenFor(server, "ada");
    const ref = await server.as(token).newContainer();
    const reader = await device(nginx, ref, { token, autoStart: true, transports: [transport] });
    const writer = await device(nginx, ref, { token, autoStart: true, transports: [] });
    for (const id of ["first", "second"]) {
      await writer.todos.create({ id });
      await expect.poll(() => shown(reader.todos)).toHaveProperty(id);
    }
  });

  test("passes large bodies unrefused, and file names unchanged", async () => {
    const [name, content] = ["50% é?#/a  b;+.bin", noise(9 * MiB)];
    const folder = newDevice(nginx, "large", server.adminKey);
    folder.write({ synced: noise(9 * MiB, "synced") });
    expect(await folder.sync()).toMatchObject({ uploaded: 1, problems: [] });
    const files = filesAt(nginx.url, server.adminKey, "large");
    expect(await files.put(name, content)).toMatchObject({ path: name });
    expect({ digest: await files.digest(name), refusals: nginx.refusals() }).toEqual({
      digest: sha256(content),
      refusals: 0,
    });
  });

  test("serves under a base path", async () => {
    const prefixed = await startServer({ basePath: "/sync" });
    onTestFinished(() => prefixed.close());
    const proxy = await startNginx(prefixed);
    const reader = await device(proxy, "notes", { autoStart: true, transports: ["ws"] });
    const writer = await device(proxy, "notes", { autoStart: true });
    await writer.todos.create({ id: "first" });
    await expect.poll(() => shown(reader.todos)).toHaveProperty("first");
    const folder = newDevice(proxy, "files", prefixed.adminKey);
    folder.write({ a: "A" });
    expect(await folder.sync()).toMatchObject({ uploaded: 1, problems: [] });
  });
});
