CREATE TABLE "access_state" (
  "id" INTEGER NOT NULL PRIMARY KEY,
  "generation" BIGINT NOT NULL,
  "adminKeyHash" TEXT,
  "signingKey" TEXT NOT NULL
);

CREATE TABLE "app" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "name" TEXT NOT NULL,
  "key" TEXT COLLATE "C" NOT NULL,
  "secretHash" TEXT NOT NULL,
  "settings" TEXT NOT NULL,
  "createdAt" BIGINT NOT NULL
);
CREATE UNIQUE INDEX "app_key_key" ON "app" ("key");

CREATE TABLE "token" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "appId" TEXT COLLATE "C" NOT NULL,
  "subject" TEXT COLLATE "C",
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
  "container" TEXT COLLATE "C" NOT NULL,
  "principal" TEXT COLLATE "C" NOT NULL,
  PRIMARY KEY ("container", "principal")
);
CREATE INDEX "container_grant_principal_container_idx" ON "container_grant" ("principal", "container");

CREATE TABLE "record_reader" (
  "container" TEXT COLLATE "C" NOT NULL,
  "audience" TEXT COLLATE "C" NOT NULL,
  "position" BIGINT NOT NULL,
  PRIMARY KEY ("container", "audience", "position")
);
