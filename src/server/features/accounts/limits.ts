export const PASSWORD_LENGTH = { min: 8, max: 256 };
export const CODE_DIGITS = 8;
export const CODE_MINUTES = 30;
/** A new session past this ends the one that was used longest ago. */
export const MAX_SESSIONS = 100;
/** For this long after signing in, a user can delete the account without a password. */
export const FRESH_SESSION_MINUTES = 10;
/** Each token is a row until it expires. */
export const MAX_RENEWALS_PER_MINUTE = 600;
