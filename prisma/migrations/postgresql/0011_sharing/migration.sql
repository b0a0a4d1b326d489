CREATE TABLE "invitation" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "container" TEXT COLLATE "C" NOT NULL,
  "appId" TEXT COLLATE "C" NOT NULL,
  "hash" TEXT COLLATE "C" NOT NULL,
  "role" TEXT NOT NULL,
  "email" TEXT COLLATE "C",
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
  "container" TEXT COLLATE "C" NOT NULL,
  "subject" TEXT COLLATE "C" NOT NULL,
  "name" TEXT,
  "picture" TEXT,
  "email" TEXT,
  PRIMARY KEY ("container", "subject")
);

CREATE TABLE "claimed_id" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "claim" TEXT NOT NULL
);
