import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { restoreBackup } from "../../src/server/features/backup/restore.ts";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { admin } from "../access/fixtures.ts";
import { newStore, serve } from "../operations/stores.ts";
import { runExamples } from "../support/docs-examples.ts";
import { startOidc } from "../support/oidc.ts";
import { DATABASES } from "../support/postgres.ts";
import { runCli, tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { appWithAccounts, newAddress, PAGE, visitorOf } from "./fixtures.ts";

test("the examples of the accounts page run", { timeout: 180_000 }, async () => {
  const server = await startServer();
  onTestFinished(server.close);
  const { key } = await admin(server).call("{ app { key } }");
  await runExamples("docs/accounts.md", { url: server.url, adminKey: server.adminKey, replace: { "tm_key_…": key } });
});

test("a backup carries passwords and sessions to another database", async () => {
  const [source, target] = [await newStore("sqlite"), await newStore(DATABASES.at(-1))];
  const before = await serve(source);
  const app = await appWithAccounts(before);
  const ada = await app.signUp(newAddress());
  await app.verify(ada);
  await before.close();
  const file = join(tempDirectory(), "backup.tar");
  await takeBackup(source, file);
  await restoreBackup(target, file);

  const after = await serve(target);
  const visitor = visitorOf(after, app.key);
  const account = { ...ada.account, emailVerified: true };
  expect((await visitor.signIn(ada.account.email)).account).toEqual(account);
  expect((await visitor.enter("renewSession", { session: ada.session })).account).toEqual(account);
});

test("a plain OAuth provider is added from the command line, signs a user in, and is removed", async () => {
  const [server, oidc] = await Promise.all([startServer(), startOidc()]);
  onTestFinished(() => Promise.all([server.close(), oidc.close()]));
  const app = await appWithAccounts(server);
  const env = { TIDEMARK_URL: server.url, TIDEMARK_ADMIN_KEY: server.adminKey, TIDEMARK_CLIENT_SECRET: "hush" };
  const provider = (flags: string) => runCli(`app provider plain ${app.id} --json ${flags}`.split(" "), { env });
  const { issuer: root } = oidc.input;
  const added = await provider(
    `--client-id web --scope user --authorization-url ${root}/authorize --token-url ${root}/token ` +
      `--user-info-url ${root}/userinfo --emails-url ${root}/userinfo?emails`,
  );
  expect(JSON.parse(added.stdout)).toMatchObject({ accountProviders: ["plain"] });

  oidc.profile = { id: 7, email: "public@example.com" };
  oidc.emails = [
    { email: "other@example.com", primary: false, verified: true },
    { email: "ada@example.com", primary: true, verified: true },
  ];
  const request = { provider: "plain", page: PAGE };
  const { url, flow } = await app.mutate("startProviderSignIn", request, "{ url flow }");
  const query = new URL(await oidc.visit(url)).search;
  const { account } = await app.enter("signInWithProvider", { ...request, flow, query });
  expect(account).toMatchObject({ email: "ada@example.com", emailVerified: true, logins: ["plain"] });
  expect(oidc.tokenRequests[0].body).toMatchObject({ client_id: "web", client_secret: "hush" });
  expect(JSON.parse((await provider("--remove")).stdout)).toMatchObject({ accountProviders: [] });
});
