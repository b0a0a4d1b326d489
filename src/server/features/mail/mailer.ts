import { setTimeout as sleep } from "node:timers/promises";
import { checkedEmail } from "../../access/email.ts";
import { rateLimited } from "../../access/refusals.ts";
import type { Logger } from "../../logger.ts";
import { once } from "../../once.ts";
import type { Settings } from "../../settings/index.ts";

/** Mail is plain text, so what users wrote cannot become markup. */
export interface Mail {
  to: string;
  subject: string;
  text: string;
  /** Shown beside the sender's address, such as the app's name. */
  senderName?: string | undefined;
}

export interface UnsentMail extends Mail {
  createdAt: number;
}

type MailSettings = Pick<Settings, "smtpUrl" | "mailFrom" | "drainSeconds">;

const MAX_WAITING = 10_000;
const MAX_UNSENT = 100;
const RETRY_DELAYS_MS = [2000, 15_000, 60_000];
const TIMEOUTS = { connectionTimeout: 15_000, greetingTimeout: 15_000, socketTimeout: 60_000 };

/** Sends mail by SMTP. With no SMTP server, it shows each mail to the operator. */
export class Mailer {
  readonly #waiting = new Set<Promise<void>>();
  readonly #unsent: UnsentMail[] = [];
  readonly #closing = new AbortController();
  #closeTransport: (() => void) | undefined;

  readonly #transport = once(async () => {
    const { createTransport } = await import("nodemailer");
    const url = new URL(this.settings.smtpUrl as string);
    // Nodemailer reads its options from the address, where the operator's own win.
    for (const [name, value] of Object.entries({ pool: true, ...TIMEOUTS })) {
      if (!url.searchParams.has(name)) url.searchParams.set(name, String(value));
    }
    const transport = createTransport(url.href);
    this.#closeTransport = () => transport.close();
    return transport;
  });

  constructor(
    private readonly settings: MailSettings,
    private readonly logger: Logger,
  ) {}

  /** Returns at once, so that how long an answer takes does not tell whether a mail was sent. */
  send(given: Mail): void {
    const mail = { ...given, to: checkedEmail(given.to), subject: oneLine(given.subject) };
    if (this.settings.smtpUrl === undefined) {
      this.#show(mail);
      return;
    }
    if (this.#waiting.size >= MAX_WAITING) throw rateLimited("mail", "mails are waiting to be sent", 60_000);
    const delivery = this.#deliver(mail)
      .catch((err: unknown) => this.logger.error({ err, to: mail.to }, "Could not send a mail"))
      .finally(() => this.#waiting.delete(delivery));
    this.#waiting.add(delivery);
  }

  /** The latest mails that this process showed for want of an SMTP server, newest first. */
  unsent(): UnsentMail[] {
    return this.#unsent.toReversed();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const patience = sleep(this.settings.drainSeconds * 1000, undefined, { ref: false });
    await Promise.race([Promise.all(this.#waiting), patience]);
    this.#closeTransport?.();
  }

  #show(mail: Mail): void {
    if (this.#unsent.push({ ...mail, createdAt: Date.now() }) > MAX_UNSENT) this.#unsent.shift();
    const { to, subject, text } = mail;
    const lines = text.split("\n").filter(Boolean);
    this.logger.warn({ to, subject, lines }, "This mail was not sent, because --smtp-url is not set");
  }

  async #deliver({ to, subject, text, senderName = "" }: Mail): Promise<void> {
    const transport = await this.#transport();
    const from = { name: oneLine(senderName), address: this.settings.mailFrom as string };
    const message = { from, to, subject, text, headers: { "auto-submitted": "auto-generated" } };
    for (let attempt = 0; ; attempt++) {
      try {
        await transport.sendMail(message);
        return;
      } catch (error) {
        const delayMs = RETRY_DELAYS_MS[attempt];
        const isRefusedForGood = ((error as { responseCode?: number }).responseCode ?? 0) >= 500;
        if (delayMs === undefined || isRefusedForGood || this.#closing.signal.aborted) throw error;
        // A server that is stopping makes its last attempt at once.
        await sleep(delayMs, undefined, { signal: this.#closing.signal }).catch(() => {});
      }
    }
  }
}

function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ");
}
