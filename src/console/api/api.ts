import type { DocumentTypeDecoration } from "@graphql-typed-document-node/core";
import { createClient } from "graphql-ws";
import { type Client, connect, memoryStorage } from "../../client/index.ts";
import { type ErrorCode, TidemarkError } from "../../core/errors.ts";
import { reloadAll } from "./loader.ts";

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
  /** A request to one of the plain routes. Throws the server's error unless it succeeds. */
  fetch(path: string, init?: RequestInit): Promise<Response>;
}

const RESUBSCRIBE_MS = 5000;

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
  // With no container open the client would use an event stream for each subscription, and a browser has only six.
  const socket = createClient({
    url: `${SERVER_URL.replace(/^http/, "ws")}/graphql`,
    connectionParams: async () => ({ authorization: `Bearer ${await token()}` }),
    lazyCloseTimeout: 1000,
    retryAttempts: 0,
  });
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
    watch(operation, variables, wake) {
      let stop: () => void;
      let timer: ReturnType<typeof setTimeout>;
      function subscribe(): void {
        const payload = { query: operation.toString(), variables: variables as Record<string, unknown> };
        stop = socket.subscribe(payload, { next: wake, error: later, complete: later });
      }
      let stopped = false;
      function later(): void {
        if (!stopped) timer = setTimeout(subscribe, RESUBSCRIBE_MS);
      }
      subscribe();
      return () => {
        stopped = true;
        clearTimeout(timer);
        stop();
      };
    },
    async fetch(path, init = {}) {
      const headers = new Headers(init.headers);
      headers.set("authorization", `Bearer ${await token()}`);
      const response = await fetch(`${SERVER_URL}${path}`, { ...init, headers });
      if (response.ok) return response;
      throw await errorOf(response);
    },
  };
  return api;
}

async function errorOf(response: Response): Promise<Error> {
  const body = (await response.json().catch(() => ({}))) as {
    errors?: { message: string; extensions: { code: ErrorCode } }[];
  };
  const [error] = body.errors ?? [];
  return error
    ? new TidemarkError(error.extensions.code, error.message, error.extensions)
    : new Error(`The server answered with status ${response.status}.`);
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is TidemarkError {
  return error instanceof TidemarkError && codes.includes(error.code);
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
