import { whole } from "./setting.ts";

export const sharingSettings = {
  maxInvitationDays: whole(90, "The longest life of an invitation."),
  maxInvitationAttemptsPerMinute: whole(
    30,
    "The most invitations that one user, or one address with an app's key, looks at or accepts in a minute.",
  ),
  maxUserInvitationsPerHour: whole(100, "The most invitations that one user makes in an hour."),
  maxAddressInvitationsPerHour: whole(10, "The most invitations an hour that an app mails to one email address."),
  maxAppInvitationMailsPerHour: whole(1000, "The most invitations that one app mails in an hour."),
};
