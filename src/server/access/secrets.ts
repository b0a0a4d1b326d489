import { createHash, createHmac, randomBytes } from "node:crypto";

/** 256 random bits. The prefix lets people and secret scanners tell the kinds apart. */
export function newSecret(kind: "admin" | "secret" | "session"): string {
  return `tm_${kind}_${randomBytes(32).toString("base64url")}`;
}

/** 192 random bits, in characters that no mail program breaks a link at. */
export function newInvitationCode(): string {
  return `tm_invite_${randomBytes(24).toString("hex")}`;
}

export function newAppKey(): string {
  return `tm_key_${randomBytes(16).toString("hex")}`;
}

export function newSigningKey(): string {
  return randomBytes(32).toString("base64url");
}

/** Only random secrets are stored, so a slow password hash would add nothing. */
export function hashSecret(secret: string): string {
  return `sha256:${createHash("sha256").update(secret).digest("base64url")}`;
}

export function sign(signingKey: string, purpose: string, text: string): string {
  return createHmac("sha256", signingKey)
    .update(JSON.stringify([purpose, text]))
    .digest("base64url");
}

/** A short, stable name for a value, safe in any database. 132 bits, so that nobody can make two collide. */
export function fingerprint(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("base64url").slice(0, 22);
}
