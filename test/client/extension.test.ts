import { expect, test, vi } from "vitest";
import { EXTENSION } from "../../src/client/api/extension.ts";
import { NOWHERE, newClient } from "./devices.ts";

const clientWith = (extension, options = {}) =>
  newClient({ url: NOWHERE }, { feature: { [EXTENSION]: extension }, transports: [], ...options });

test("an option's extension gives defaults, which the app's own options beat", async () => {
  const echo = async (_, { headers }) => Response.json({ data: headers });
  const defaults = { token: "from-extension", fetch: echo };
  const [bare, own] = [clientWith({ defaults }, { token: undefined }), clientWith({ defaults }, { token: "own" })];
  expect(await bare.request("{a}")).toMatchObject({ authorization: "Bearer from-extension" });
  expect(await own.request("{a}")).toMatchObject({ authorization: "Bearer own" });
});

test("it is given the client, and a signal that aborts when the client closes", async () => {
  const connected = vi.fn();
  const client = clientWith({ connected });
  const [[given, { signal }]] = connected.mock.calls;
  expect({ isClient: given === client, aborted: signal.aborted }).toEqual({ isClient: true, aborted: false });
  await client.close();
  expect(signal.aborted).toBe(true);
});

test("it is given each container once before that syncs, and again after it has failed the open", async () => {
  const fetch = vi.fn(() => new Promise(() => {}));
  const requestsBefore = [];
  const opened = vi
    .fn(async () => void requestsBefore.push(await new Promise(setImmediate).then(() => fetch.mock.calls.length)))
    .mockRejectedValueOnce(new Error("Not yet."));
  const client = clientWith({ opened }, { fetch, autoStart: true });
  await expect(client.open("notes")).rejects.toThrow("Not yet.");
  await client.open("notes");
  await client.open("notes");
  await expect.poll(() => fetch.mock.calls.length).toBe(1);
  expect(requestsBefore).toEqual([0]);
});
