import { quote } from "../../../core/errors.ts";
import type { Invitation } from "../../store/sharing/invitations.ts";
import type { Mail } from "../mail/mailer.ts";

interface MailParts {
  to: string;
  appName: string;
  title: string | null;
  code: string;
  link: string | undefined;
}

const MAY: Record<string, string> = { VIEWER: "view", EDITOR: "edit", OWNER: "manage" };

/** What users wrote is quoted and short, so that it cannot pass for the app's own words. */
export function invitationMail({ inviter, role, expiresAt }: Invitation, parts: MailParts): Mail {
  const { to, appName, title, code, link } = parts;
  const who = inviter.name === null ? "Someone" : quote(inviter.name);
  const what = title === null ? "their data" : quote(title);
  const paragraphs = [
    link ? `To accept this invitation, open:\n${link}` : `To accept this invitation, enter this code:\n${code}`,
    `${who} invites you to ${MAY[role]} ${what} in ${appName}.`,
    `Sign in or sign up as ${to}. The invitation holds until ${new Date(expiresAt).toUTCString()}.`,
    "If you did not expect it, you can ignore this mail.",
  ];
  return { to, senderName: appName, subject: `You are invited to ${what}`, text: paragraphs.join("\n\n") };
}
