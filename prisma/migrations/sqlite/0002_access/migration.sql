CREATE TABLE "access_state" (
  "id" INTEGER NOT NULL PRIMARY KEY,
  "generation" BIGINT NOT NULL,
  "adminKeyHash" TEXT,
  "signingKey" TEXT NOT NULL
);

CREATE TABLE "app" (
  "id" TEXT NOT NULL PRIMARY KEY,
  "name" TEXT NOT NULL,
  "key" TEXT NOT NULL,
  "secretHash" TEXT NOT NULL,
  "settings" TEXT NOT NULL,
  "createdAt" BIGINT NOT NULL
);
CREATE UNIQUE INDEX "app_key_key" ON "app" ("key");

CREATE TABLE "token" (
  "id" TEXT NOT NULL PRIMARY KEY,
  "appId" TEXT NOT NULL,
  "subject" TEXT,
  "hash" TEXT NOT NULL,
  "terms" TEXT NOT NULL,
  "createdAt" BIGINT NOT NULL,
  "expiresAt" BIGINT NOT NULL,
  "revokedIn" BIGINT NOT NULL
);
CREATE INDEX "token_appId_id_idx" ON "token" ("appId", "id");
CREATE INDEX "token_appId_subject_id_idx" ON "token" ("appId", "subject", "id");
CREATE INDEX "token_expiresAt_idx" ON "token" ("expiresAt");
CREATE INDEX "token_revokedIn_idx" ON "token" ("revokedIn");

CREATE TABLE "container_grant" (
  "container" TEXT NOT NULL,
  "principal" TEXT NOT NULL,
  PRIMARY KEY ("container", "principal")
) WITHOUT ROWID;
CREATE INDEX "container_grant_principal_container_idx" ON "container_grant" ("principal", "container");

CREATE TABLE "record_reader" (
  "container" TEXT NOT NULL,
  "audience" TEXT NOT NULL,
  "position" BIGINT NOT NULL,
  PRIMARY KEY ("container", "audience", "position")
) WITHOUT ROWID;
