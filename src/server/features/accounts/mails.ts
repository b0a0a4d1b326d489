// What accounts write to their users. Anyone can cause these mails, so they hold no name or message of the caller's.
import type { App } from "../../access/app.ts";
import { linkInto } from "../../access/app-settings.ts";
import type { Mail } from "../mail/mailer.ts";
import { CODE_MINUTES } from "./limits.ts";

export interface Recipient {
  app: App;
  email: string;
  /** The app's page that a link opens. Without one the mail has only the code. */
  page: string | null;
}

const IF_NOT_YOU = "If you did not ask for this, you can ignore this mail.";

function mail({ app, email }: Recipient, subject: string, paragraphs: string[]): Mail {
  return { to: email, senderName: app.name, subject, text: `${paragraphs.join("\n\n")}\n` };
}

function codeAndLink({ app, email, page }: Recipient, action: string, code: string): string[] {
  const link = page === null ? [] : ["Or open this link:", linkInto(app, page, { tidemark: action, email, code })];
  return [`Your code is ${code}. It works for ${CODE_MINUTES} minutes.`, ...link];
}

function dayOf(date: Date): string {
  return date.toISOString().slice(0, 10);
}

/** Once another account has the address, a reset cannot reach the earlier one, so its user must hear of it first. */
function earlierAccountWarning(madeAt: Date | null): string[] {
  if (madeAt === null) return [];
  return [
    `An account was made with this address on ${dayOf(madeAt)}, and never confirmed. This code is for a separate one. ` +
      "If the earlier account is yours, do not use the code: sign out, and then sign in with your first password, " +
      "or reset it.",
  ];
}

export function verificationMail(to: Recipient, code: string, earlierAccount: Date | null): Mail {
  const opening = `Confirm that this is your address for ${to.app.name}.`;
  return mail(to, "Confirm your email address", [
    opening,
    ...earlierAccountWarning(earlierAccount),
    ...codeAndLink(to, "verify", code),
    IF_NOT_YOU,
  ]);
}

export function addressTakenMail(to: Recipient): Mail {
  return mail(to, "You already have an account", [
    `Someone tried to use this address for a new account with ${to.app.name}, where you already have one.`,
    "If it was you, sign out and sign in to the account that you have. You can reset its password from the app.",
    "Anything that you made since is in a separate account, which opens with the password that you just chose.",
    "If it was not you, you need do nothing: they cannot reach your account.",
  ]);
}

/** It has no link, since a link that signs in could put its reader into the sender's account unawares. */
export function signInMail(to: Recipient, code: string, earlierAccount: Date | null): Mail {
  const codeAlone = codeAndLink({ ...to, page: null }, "", code);
  return mail(to, "Your sign-in code", [
    `Sign in to ${to.app.name}.`,
    ...earlierAccountWarning(earlierAccount),
    ...codeAlone,
    IF_NOT_YOU,
  ]);
}

export function resetMail(to: Recipient, code: string, unconfirmedSince: Date | null): Mail {
  const warning = unconfirmedSince && [
    `This account was made on ${dayOf(unconfirmedSince)}, and its address was never confirmed. ` +
      "If you did not make it, do not use it: sign up for your own.",
    "Unless you reset it on a device that is still signed in, it keeps its own data and stops sharing with others.",
  ];
  const opening = `Choose a new password for ${to.app.name}.`;
  return mail(to, "Reset your password", [opening, ...(warning ?? []), ...codeAndLink(to, "reset", code), IF_NOT_YOU]);
}
