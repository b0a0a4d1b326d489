import { OAuth2Server } from "oauth2-mock-server";

/** An OpenID Connect provider on loopback. It checks PKCE, and signs in whoever `profile` describes without asking. */
export async function startOidc() {
  const server = new OAuth2Server();
  await server.issuer.keys.generate("ES256");
  await server.start(0, "127.0.0.1");
  server.issuer.url = `http://127.0.0.1:${server.address().port}`;
  const provider = {
    input: { id: "mock", issuer: server.issuer.url, clientId: "client", clientSecret: "client-secret" },
    profile: { sub: "1", email: "someone@example.com", email_verified: true } as object,
    /** Served at /userinfo?emails. */
    emails: [],
    tokenRequests: [],
    /** Goes where a browser would, and gives the address that it is sent back to. */
    visit: async (url: string) => (await fetch(url, { redirect: "manual" })).headers.get("location"),
    close: () => server.stop(),
  };
  server.service.on("beforeUserinfo", (response, request) => {
    response.body = request.url.endsWith("?emails") ? provider.emails : provider.profile;
  });
  server.service.on("beforeResponse", (_, { body, headers }) => provider.tokenRequests.push({ body, headers }));
  return provider;
}
