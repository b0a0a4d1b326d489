import { optionalText, whole } from "./setting.ts";

export const accountSettings = {
  smtpUrl: optionalText("The server that sends mail. Without one, each mail is written to the log instead.", {
    argument: "url",
    secret: true,
    test: (url) => /^smtps?:\/\/\S+$/.test(url) && URL.canParse(url),
    expected: "an address such as smtps://user:password@smtp.example.com",
  }),
  mailFrom: optionalText("The sender's address. Needed with --smtp-url.", {
    argument: "address",
    test: (address) => /^[^\s@<>]+@[^\s@<>]+$/.test(address),
    expected: "an address such as no-reply@example.com",
  }),
  sessionDays: whole(90, "How long an account's session lasts without being used.", { max: 400 }),
  maxAccountAttemptsPerMinute: whole(
    60,
    "The most sign-ups, sign-ins, codes and resets a minute to one app from one address.",
  ),
  maxWrongPasswordsPerHour: whole(20, "The most wrong passwords and codes an hour for one email address."),
  maxAccountMailsPerHour: whole(10, "The most mails an hour that an app's accounts send to one email address."),
};
