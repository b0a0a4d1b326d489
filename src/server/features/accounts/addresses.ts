// An account holds its address only once it has verified it. Until then better-auth knows it by a stand-in. So signing
// up goes the same way whether or not the address is taken, and nobody can keep an address from its owner.
import { randomBytes } from "node:crypto";
import { badInput, quote } from "../../../core/errors.ts";
import { checkedEmail } from "../../access/email.ts";

/** No mail can reach this top-level domain (RFC 2606). */
const STAND_IN_DOMAIN = "@unverified.invalid";

export function newStandIn(): string {
  return randomBytes(16).toString("hex") + STAND_IN_DOMAIN;
}

export function isStandIn(address: string): boolean {
  return address.endsWith(STAND_IN_DOMAIN);
}

export function checkedAddress(text: string): string {
  const address = checkedEmail(text);
  if (isStandIn(address)) throw badInput(`No mail can reach ${quote(address)}.`);
  return address;
}
