CREATE TABLE "invitation" (
  "id" TEXT NOT NULL PRIMARY KEY,
  "container" TEXT NOT NULL,
  "appId" TEXT NOT NULL,
  "hash" TEXT NOT NULL,
  "role" TEXT NOT NULL,
  "email" TEXT,
  "inviter" TEXT NOT NULL,
  "maxUses" BIGINT NOT NULL,
  "acceptedBy" TEXT NOT NULL,
  "createdAt" BIGINT NOT NULL,
  "expiresAt" BIGINT NOT NULL
);
CREATE UNIQUE INDEX "invitation_hash_key" ON "invitation" ("hash");
CREATE INDEX "invitation_container_idx" ON "invitation" ("container");
CREATE INDEX "invitation_appId_email_idx" ON "invitation" ("appId", "email");
CREATE INDEX "invitation_expiresAt_idx" ON "invitation" ("expiresAt");

CREATE TABLE "member_profile" (
  "container" TEXT NOT NULL,
  "subject" TEXT NOT NULL,
  "name" TEXT,
  "picture" TEXT,
  "email" TEXT,
  PRIMARY KEY ("container", "subject")
) WITHOUT ROWID;

CREATE TABLE "claimed_id" (
  "id" TEXT NOT NULL PRIMARY KEY,
  "claim" TEXT NOT NULL
) WITHOUT ROWID;
