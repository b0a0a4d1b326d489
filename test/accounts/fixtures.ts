import { actor, newApp } from "../access/fixtures.ts";

export const PASSWORD = "correct horse";
export const PAGE = "http://localhost:5173/welcome";
const SIGNED_IN = "{ session token keptAnonymousData account { subject email emailVerified name logins } }";

export const newAddress = () => `${crypto.randomUUID()}@example.com`;
export const codeIn = ({ text }) => /code is (\d{8})/.exec(text)[1];

function literal(value): string {
  if (typeof value !== "object") return JSON.stringify(value);
  return `{ ${Object.entries(value).map(([name, each]) => `${name}: ${literal(each)}`)} }`;
}

/** An app with accounts, on a server that has no SMTP server. */
export async function appWithAccounts(server, settings = {}) {
  const app = await newApp(server);
  await app.updateApp({ accounts: true, ...settings });
  return { ...app, ...visitorOf(server, app.key) };
}

export function visitorOf(server, key: string) {
  const visitor = actor(server, { "x-api-key": key });
  const mutate = (field: string, args: object, selection = "") =>
    visitor.call(`mutation { ${field}(${literal(args).slice(1, -1)}) ${selection} }`);
  /** Gives the answer, and a raw client with its token. */
  async function enter(field: string, args: object) {
    const signedIn = await mutate(field, args, SIGNED_IN);
    return { ...actor(server, signedIn.token), ...signedIn };
  }
  const mailTo = (email: string) => server.services.mailer.unsent().find(({ to }) => to === email);
  return {
    mutate,
    enter,
    mailTo,
    signUp: (email: string, more = {}) => enter("signUp", { email, password: PASSWORD, ...more }),
    signIn: (email: string, password = PASSWORD) => enter("signIn", { email, password }),
    verify: ({ session, account }) =>
      mutate("verifyEmail", { session, code: codeIn(mailTo(account.email)) }, "{ emailVerified }"),
    async withCode(email: string, more = {}) {
      await mutate("sendSignInCode", { email });
      return enter("signInWithCode", { email, code: codeIn(mailTo(email)), ...more });
    },
    sessions: ({ session }) => visitor.call(`{ mySessions(session: "${session}") { id device address current } }`),
  };
}
