import { newApp } from "../access/fixtures.ts";

export const codeInMail = ({ text }) => /tm_invite_\w+/.exec(text)[0];

/** A raw client with the calls of sharing. */
export function sharer(user) {
  const { call } = user;
  return {
    ...user,
    invite: (c: string, input = {}) =>
      call(
        `mutation ($c: ID!, $input: InvitationInput!) {
          createInvitation(container: $c, input: $input) { code invitation { id } }
        }`,
        { c, input: { role: "EDITOR", ...input } },
      ),
    accept: (code: string) => call("mutation ($code: String!) { acceptInvitation(code: $code) { id role } }", { code }),
    offer: (code: string) =>
      call("query ($code: String!) { invitationOffer(code: $code) { title role inviterName } }", { code }),
    invitations: (c: string) => call(`{ invitations(container: "${c}") { email role uses maxUses invitedBy } }`),
    members: (c: string) => call(`{ members(container: "${c}") { subject role name email isYou } }`),
    shareWith: (c: string, email: string, role: string) =>
      call(`mutation { shareWithEmail(container: "${c}", email: "${email}", role: ${role}) }`),
    leave: (c: string) => call(`mutation { leaveContainer(container: "${c}") }`),
  };
}

/** A new app in which Ada owns a container. Each user has a name, and a verified address at example.com. */
export async function newTeam(server) {
  const app = await newApp(server);
  async function user(subject: string, { claims = {}, ...more } = {}) {
    const stated = { name: subject.toUpperCase(), email: `${subject}@example.com`, email_verified: true, ...claims };
    return sharer(await app.user(subject, { claims: stated, ...more }));
  }
  const ada = await user("ada");
  const mailTo = (email: string) => server.services.mailer.unsent().find(({ to }) => to === email);
  return { app, user, ada, mailTo, c: await ada.newContainer({ title: "Team" }) };
}
