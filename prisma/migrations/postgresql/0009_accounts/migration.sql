CREATE TABLE "account_user" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "appId" TEXT COLLATE "C" NOT NULL,
  "subject" TEXT COLLATE "C",
  "email" TEXT COLLATE "C" NOT NULL,
  "emailVerified" INTEGER NOT NULL,
  "claimedEmail" TEXT COLLATE "C",
  "name" TEXT NOT NULL,
  "createdAt" BIGINT NOT NULL,
  "updatedAt" BIGINT NOT NULL
);
CREATE UNIQUE INDEX "account_user_appId_email_key" ON "account_user" ("appId", "email");
CREATE UNIQUE INDEX "account_user_appId_subject_key" ON "account_user" ("appId", "subject");
CREATE INDEX "account_user_appId_claimedEmail_idx" ON "account_user" ("appId", "claimedEmail");

CREATE TABLE "account_login" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "appId" TEXT COLLATE "C" NOT NULL,
  "userId" TEXT COLLATE "C" NOT NULL,
  "providerId" TEXT COLLATE "C" NOT NULL,
  "accountId" TEXT COLLATE "C" NOT NULL,
  "password" TEXT,
  "createdAt" BIGINT NOT NULL,
  "updatedAt" BIGINT NOT NULL
);
CREATE UNIQUE INDEX "account_login_appId_providerId_accountId_key" ON "account_login" ("appId", "providerId", "accountId");
CREATE INDEX "account_login_userId_idx" ON "account_login" ("userId");

CREATE TABLE "account_session" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "appId" TEXT COLLATE "C" NOT NULL,
  "userId" TEXT COLLATE "C" NOT NULL,
  "token" TEXT COLLATE "C" NOT NULL,
  "ipAddress" TEXT,
  "userAgent" TEXT,
  "expiresAt" BIGINT NOT NULL,
  "createdAt" BIGINT NOT NULL,
  "updatedAt" BIGINT NOT NULL
);
CREATE UNIQUE INDEX "account_session_token_key" ON "account_session" ("token");
CREATE INDEX "account_session_userId_idx" ON "account_session" ("userId");
CREATE INDEX "account_session_expiresAt_idx" ON "account_session" ("expiresAt");

CREATE TABLE "account_challenge" (
  "appId" TEXT COLLATE "C" NOT NULL,
  "id" TEXT COLLATE "C" NOT NULL,
  "identifier" TEXT COLLATE "C" NOT NULL,
  "value" TEXT NOT NULL,
  "expiresAt" BIGINT NOT NULL,
  "createdAt" BIGINT NOT NULL,
  "updatedAt" BIGINT NOT NULL,
  PRIMARY KEY ("appId", "id")
);
CREATE INDEX "account_challenge_appId_identifier_idx" ON "account_challenge" ("appId", "identifier");
CREATE INDEX "account_challenge_expiresAt_idx" ON "account_challenge" ("expiresAt");
