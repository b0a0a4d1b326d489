import { expect, it } from "vitest";
import { modelsOf } from "../../src/server/store/database.ts";
import { codeOf } from "../access/fixtures.ts";
import { codeInMail, sharer } from "../sharing/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { appWithAccounts, codeIn, newAddress } from "./fixtures.ts";

describeOnEachDatabase("accounts that share", (server) => {
  async function reset(app, email: string, more = {}) {
    await app.mutate("sendPasswordReset", { email, ...more });
    return app.enter("resetPassword", { email, code: codeIn(app.mailTo(email)), password: "a new password", ...more });
  }

  it("leaves whoever made an unverified account no way in, once the address's owner has reset it", async () => {
    const app = await appWithAccounts(server);
    const email = newAddress();
    const maker = sharer(await app.signUp(email));
    const friend = sharer(await app.withCode(newAddress()));
    const notes = await maker.open("~notes");
    const [own, joint, linked] = [await maker.newContainer(), await maker.newContainer(), await maker.newContainer()];
    const friendsNotes = await friend.open("~notes");
    await maker.create(notes, "kept", { text: "Hello" });
    await maker.setRole(notes, "SUBJECT", friend.account.subject, "OWNER");
    await maker.setRole(own, "USERS", null, "VIEWER");
    await maker.setRole(joint, "SUBJECT", friend.account.subject, "OWNER");
    await friend.setRole(friendsNotes, "SUBJECT", maker.account.subject, "OWNER");
    const links = [await maker.invite(linked), await friend.invite(notes)];

    // A session of some other account proves nothing.
    const owner = await reset(app, email, { session: friend.session });
    expect(await owner.get("~notes", "kept")).toEqual({ text: "Hello" });
    for (const { code } of links) expect(await codeOf(friend.accept(code))).toBe("NOT_FOUND");
    expect((await owner.list()).sort()).toEqual([notes, own, linked].sort());
    expect((await friend.list()).sort()).toEqual([joint, friendsNotes].sort());
  });

  it("deletes an account's profiles, invitations and sync setting, and nobody else's", async () => {
    const app = await appWithAccounts(server);
    const ada = sharer(await app.withCode(newAddress(), { name: "Ada" }));
    const bob = sharer(await app.withCode(newAddress()));
    const claimant = await app.signUp(newAddress());
    const { subject, email } = ada.account;
    const [joined, offered] = [await bob.newContainer(), await bob.newContainer()];
    await bob.shareWith(joined, email, "OWNER");
    await ada.accept(codeInMail(app.mailTo(email)));
    await ada.invite(joined);
    await bob.shareWith(offered, email, "VIEWER");
    await bob.shareWith(offered, claimant.account.email, "VIEWER");
    await app.call(`mutation { setUserSync(subject: "${subject}", enabled: false) { enabled } }`);

    for (const { session } of [ada, claimant]) await app.mutate("deleteMyAccount", { session });
    const { invitation, memberProfile } = modelsOf(server.services.store);
    expect(await invitation.findMany({ where: { appId: app.id } })).toMatchObject([{ email: claimant.account.email }]);
    expect(await memberProfile.findMany({ where: { subject } })).toEqual([]);
    expect(await bob.members(joined)).toMatchObject([{ isYou: true }]);
    expect(await app.call("{ usersWithSyncOff { items } }")).toEqual({ items: [] });
  });

  it("keeps what a verified account shares through a reset", async () => {
    const app = await appWithAccounts(server);
    const ada = sharer(await app.withCode(newAddress()));
    const bob = sharer(await app.withCode(newAddress()));
    const team = await ada.newContainer();
    const { code } = await ada.invite(team);
    await reset(app, ada.account.email);
    expect(await bob.accept(code)).toEqual({ id: team, role: "EDITOR" });
  });
});
