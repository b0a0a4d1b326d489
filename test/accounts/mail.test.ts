import { expect, it, onTestFinished } from "vitest";
import { DEFAULT_APP_SETTINGS } from "../../src/server/access/app.ts";
import { linkInto } from "../../src/server/access/app-settings.ts";
import { Mailer } from "../../src/server/features/mail/mailer.ts";
import { createLogger } from "../../src/server/logger.ts";
import { resolveSettings } from "../../src/server/settings/index.ts";
import { startSmtp } from "../support/smtp.ts";

async function mailing(options?) {
  const smtp = await startSmtp(options);
  const mailer = new Mailer(resolveSettings(smtp.settings), createLogger({ logLevel: "silent" }));
  onTestFinished(() => mailer.close().then(smtp.close));
  return { smtp, mailer };
}

it("keeps what users wrote as text, in the headers and in the body", async () => {
  const { smtp, mailer } = await mailing();
  const text = "<b>Zoë</b>\n.\nend";
  mailer.send({ to: " Ada@Example.com", subject: "Hi\r\nBcc: eve@example.com", text, senderName: 'A "B" <c@d.e>' });
  const mail = await smtp.mailTo("ada@example.com");
  expect(mail).toMatchObject({
    recipients: ["ada@example.com"],
    subject: "Hi Bcc: eve@example.com",
    from: { name: 'A "B" <c@d.e>', address: "no-reply@example.com" },
  });
  expect(mail.html).toBeUndefined();
  expect(mail.text.trim()).toBe(text);
  expect(() => mailer.send({ to: "a@example.com, b@example.com", subject: "", text })).toThrow(/not an email address/);
});

it("tries again after a passing refusal", async () => {
  const refusals = [Object.assign(new Error("Later"), { responseCode: 451 })];
  const { smtp, mailer } = await mailing({ refuse: () => refusals.pop() });
  mailer.send({ to: "ada@example.com", subject: "Hi", text: "Hello" });
  await smtp.mailTo("ada@example.com");
  expect(refusals).toEqual([]);
});

it("shows the mail to the operator when there is no SMTP server", () => {
  const lines = [];
  const settings = resolveSettings();
  const mailer = new Mailer(settings, createLogger(settings, { write: (line) => lines.push(JSON.parse(line)) }));
  mailer.send({ to: "ada@example.com", subject: "Hi", text: "One\n\nTwo" });
  expect(lines).toMatchObject([{ to: "ada@example.com", lines: ["One", "Two"] }]);
  expect(mailer.unsent()).toMatchObject([{ text: "One\n\nTwo" }]);
});

it("links only to origins that the app names, or to this machine while it names none", () => {
  const link = (allowedOrigins, page) =>
    linkInto({ settings: { ...DEFAULT_APP_SETTINGS, allowedOrigins } }, page, { code: "a b" });
  expect(link(null, "http://localhost:5173/join?x=1")).toBe("http://localhost:5173/join?x=1#code=a+b");
  expect(link(["https://*.example.com"], "https://a.example.com/#/in")).toBe("https://a.example.com/#/in&code=a+b");
  expect(link(["myapp://signin"], "myapp://signin/done")).toBe("myapp://signin/done#code=a+b");
  for (const [origins, page] of [
    [null, "https://example.com/"],
    [["https://example.com"], "http://localhost/"],
    [["https://example.com"], "https://example.com@other.example/"],
    [["https://*.example.com"], "https://other.example/.example.com"],
  ]) {
    expect(() => link(origins, page), page).toThrow(/allowedOrigins/);
  }
});
