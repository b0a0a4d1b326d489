import { badInput, quote } from "../../core/errors.ts";

const MAX_LENGTH = 254;
/** One plain ASCII address. Nothing that a mail library would read as a name, a comment or a second recipient. */
const ADDRESS = /^[\w!#$%&'*+/=?^`{|}~.-]+@[a-z\d-]+(\.[a-z\d-]+)+$/i;

/** The address as it is stored and compared, or null if the text is not one. */
export function emailIn(text: unknown): string | null {
  const address = typeof text === "string" ? text.trim() : "";
  return address.length <= MAX_LENGTH && ADDRESS.test(address) ? address.toLowerCase() : null;
}

export function checkedEmail(text: string): string {
  const address = emailIn(text);
  if (address === null) throw badInput(`${quote(text)} is not an email address such as ada@example.com.`);
  return address;
}
