CREATE TABLE "user_sync" (
  "appId" TEXT COLLATE "C" NOT NULL,
  "subject" TEXT COLLATE "C" NOT NULL,
  "enabled" INTEGER NOT NULL,
  "changedIn" BIGINT NOT NULL,
  PRIMARY KEY ("appId", "subject")
);
CREATE INDEX "user_sync_changedIn_idx" ON "user_sync" ("changedIn");
