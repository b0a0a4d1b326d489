import type { IncomingMessage } from "node:http";
import { isObject } from "../../json-text.ts";
import type { Credentials } from "../../route.ts";

/** A member of an auth object, whose names come in any case. */
export function authMember(auth: unknown, name: string): string | undefined {
  const found = isObject(auth) ? Object.entries(auth).find(([key]) => key.toLowerCase() === name)?.[1] : undefined;
  return typeof found === "string" ? found : undefined;
}

/** The credential in an auth object, or `fallback` if it holds none. */
export function withAuth(fallback: Credentials, auth: unknown): Credentials {
  const given = { authorization: authMember(auth, "authorization"), apiKey: authMember(auth, "x-api-key") };
  return given.authorization === undefined && given.apiKey === undefined ? fallback : { ...fallback, ...given };
}

/** Browsers cannot set headers on a socket, so the auth object comes as a subprotocol, or from older clients in the URL. */
export function handshakeCredentials(request: IncomingMessage, url: URL, headers: Credentials): Credentials {
  const offered = /(?:^|,)\s*header-([\w-]+)/.exec(request.headers["sec-websocket-protocol"] ?? "")?.[1];
  const encoded = offered ?? url.searchParams.get("header")?.replaceAll(" ", "+") ?? "";
  try {
    return withAuth(headers, JSON.parse(Buffer.from(encoded, "base64").toString()));
  } catch {
    // Authentication then says that there is no credential.
    return headers;
  }
}
