import { join } from "node:path";
import { expect, test } from "vitest";
import { openAttachments } from "../../src/client/files/index.ts";
import { restoreBackup } from "../../src/server/features/backup/restore.ts";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { newTeam } from "../access/teams.ts";
import { NOWHERE, newClient } from "../client/devices.ts";
import { tempDirectory } from "../support/process.ts";
import { newStore, serve } from "./stores.ts";

test("what a restore lost can be retried in the order given, with its comments and its files", async () => {
  const [store, copy] = [await newStore("sqlite"), await newStore("sqlite")];
  let server = await serve(store);
  const { c, ann } = await newTeam(server);
  const through = (url, init) => fetch(String(url).replace(NOWHERE, server.url), init);
  const client = newClient({ url: NOWHERE }, { token: ann.token, fetch: through, transports: [], autoStart: false });
  const team = await client.open(c);
  // The device meets the collections in the worst order.
  for (const collection of ["tidemark:attachments", "comments"]) await team.collection(collection).count();
  const attachments = await openAttachments(team);
  await team.sync();
  const file = join(tempDirectory(), "backup.tar");
  await takeBackup(store, file);

  await team.collection("issues").create({ id: "late", projectId: "p" });
  await team.sync();
  const { id } = await attachments.attach("issues", "late", "401", { name: "server.log" });
  await team.collection("comments").create({ id: "note", issueId: "late" });
  await team.sync();
  await server.close();
  await restoreBackup(copy, file);
  server = await serve(copy);

  await team.sync();
  expect(team.rejections().map(({ changes }) => changes[0].id)).toEqual(["late", "note", id]);
  for (const rejection of team.rejections()) await rejection.retry();
  await team.sync();
  const download = await fetch(`${server.url}/files/${c}/${id}`, { headers: { authorization: ann.token } });
  expect({ rejections: team.rejections(), bytes: await download.text() }).toEqual({ rejections: [], bytes: "401" });
});
