import type { DocumentTypeDecoration } from "@graphql-typed-document-node/core";
import { type Client, connect, memoryStorage } from "../../client/index.ts";
import { credentialsFrom } from "../../protocol/credentials.ts";
import { type Call, readText } from "../../protocol/requests/send.ts";
import { serverAt } from "../../protocol/server.ts";
import { reloadAll } from "./loader.ts";
import { createWatch } from "./watch.ts";

export { hasCode } from "../../protocol/failures.ts";

export type Operation<Data, Variables> = DocumentTypeDecoration<Data, Variables> & { toString(): string };

/** The server that served this page. */
export const SERVER_URL = new URL(".", location.href).href.replace(/\/$/, "");

/** The server, as one credential sees it. */
export interface Api {
  readonly client: Client;
  token(): Promise<string>;
  request<Data, Variables>(operation: Operation<Data, Variables>, variables: NoInfer<Variables>): Promise<Data>;
  /** As `request`, and resolves once what the page shows has been read again. */
  mutate<Data, Variables>(operation: Operation<Data, Variables>, variables: NoInfer<Variables>): Promise<Data>;
  /** Calls `wake` on each event. Events may be missed, so poll behind it. */
  watch<Variables>(
    operation: Operation<unknown, Variables>,
    variables: NoInfer<Variables>,
    wake: () => void,
  ): () => void;
  /** Calls one of the plain routes that answer in JSON, and resolves to the answer's text. */
  send(call: Call): Promise<string>;
}

/** With `fresh`, a token that was given before will not do. */
export type TokenSource = (fresh?: boolean) => Promise<string>;

export function createApi(token: TokenSource): Api {
  // The client asks a second time only when its token has lapsed.
  let asked = 0;
  const client = connect({
    url: SERVER_URL,
    token: () => token(asked++ > 0),
    user: "console",
    storage: memoryStorage(),
    autoStart: false,
  });
  const credentials = credentialsFrom(async () => ({ authorization: `Bearer ${await token()}` }));
  const server = serverAt({ url: SERVER_URL, credentials });
  const watch = createWatch(server);
  const api: Api = {
    client,
    token,
    request: (operation, variables) => client.request(operation.toString(), variables as Record<string, unknown>),
    async mutate(operation, variables) {
      try {
        return await api.request(operation, variables);
      } finally {
        await reloadAll();
      }
    },
    watch: (operation, variables, wake) => watch(operation.toString(), variables as Record<string, unknown>, wake),
    send: async (call) =>
      readText(await server.send({ ...call, headers: { accept: "application/json", ...call.headers } })),
  };
  return api;
}

/** Mints a token when it is first needed, and again when half of its life is over. */
export function renewing(lifeSeconds: number, mint: () => Promise<string>): TokenSource {
  let current: { token: Promise<string>; renewAt: number } | undefined;
  return (fresh) => {
    if (fresh || !current || Date.now() > current.renewAt) {
      current = { token: mint(), renewAt: Date.now() + lifeSeconds * 500 };
      current.token.catch(() => {
        current = undefined;
      });
    }
    return current.token;
  };
}
