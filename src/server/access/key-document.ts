// Reads what an identity provider publishes at its key set's address.
import { createPublicKey, type JsonWebKey, X509Certificate } from "node:crypto";

export type KeyDocument =
  | { kind: "keys"; keys: JsonWebKey[] }
  /** An answer that shows the address to be the wrong one. */
  | { kind: "wrong"; problem: string }
  /** An answer that a provider might give while it is down. */
  | { kind: "unavailable"; problem: string };

const CERTIFICATE = "-----BEGIN CERTIFICATE-----";

export function readKeyDocument(text: string): KeyDocument {
  let document: unknown;
  try {
    document = JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch {
    return { kind: "unavailable", problem: "The answer is not JSON." };
  }
  const members = (document ?? {}) as Record<string, unknown>;
  if (Array.isArray(members.keys)) return { kind: "keys", keys: members.keys };
  if (typeof members.jwks_uri === "string") {
    const address = URL.parse(members.jwks_uri)?.href.slice(0, 2048) ?? "the address in its jwks_uri";
    return { kind: "wrong", problem: `The answer is the provider's configuration, not its keys. Use ${address}` };
  }
  // Firebase and Google also publish their keys as certificates, by key id.
  const keys = Object.entries(members)
    .map(([kid, pem]) => keyInCertificate(kid, pem))
    .filter((key) => key !== undefined);
  if (keys.length > 0) return { kind: "keys", keys };
  const problem = "The answer is not a key set. Use the jwks_uri in the issuer's /.well-known/openid-configuration.";
  return { kind: "wrong", problem };
}

function keyInCertificate(kid: string, pem: unknown): JsonWebKey | undefined {
  if (typeof pem !== "string" || !pem.startsWith(CERTIFICATE)) return undefined;
  try {
    return { ...new X509Certificate(pem).publicKey.export({ format: "jwk" }), kid };
  } catch {
    return undefined;
  }
}

/** Whether it is a public key for signatures. */
export function canVerify(key: JsonWebKey): boolean {
  try {
    createPublicKey({ key, format: "jwk" });
    return key.use !== "enc" && key.d === undefined;
  } catch {
    return false;
  }
}
