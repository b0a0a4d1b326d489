import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import PostalMime from "postal-mime";
import { SMTPServer } from "smtp-server";
import { vi } from "vitest";

/** A real SMTP server on loopback. Spread `settings` into the options of a Tidemark server. */
export async function startSmtp({ refuse = (): Error | undefined => undefined } = {}) {
  const received = [];
  const taken = new Set();
  const server = new SMTPServer({
    authOptional: true,
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 100,
    async onData(stream, { envelope }, done) {
      const mail = await PostalMime.parse(await buffer(stream));
      const refusal = refuse();
      const link = /https?:\/\/\S+/.exec(mail.text ?? "")?.[0];
      if (!refusal) received.push({ ...mail, link, recipients: envelope.rcptTo.map(({ address }) => address) });
      done(refusal);
    },
  });
  server.on("error", () => {});
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    settings: { smtpUrl: `smtp://127.0.0.1:${server.server.address().port}`, mailFrom: "no-reply@example.com" },
    received,
    /** Waits for the next mail to this address that no call has taken: `{ subject, text, link, from, recipients }`. */
    mailTo: (address: string, subject = /./) =>
      vi.waitFor(
        () => {
          const mail = received.find(
            (each) => !taken.has(each) && each.recipients.includes(address) && subject.test(each.subject),
          );
          if (!mail) throw new Error(`No mail has come for ${address}.`);
          taken.add(mail);
          return mail;
        },
        { timeout: 20_000, interval: 10 },
      ),
    close: () => new Promise((resolve) => server.close(resolve)),
  };
}
