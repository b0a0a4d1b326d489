CREATE TABLE "user_sync" (
  "appId" TEXT NOT NULL,
  "subject" TEXT NOT NULL,
  "enabled" INTEGER NOT NULL,
  "changedIn" BIGINT NOT NULL,
  PRIMARY KEY ("appId", "subject")
) WITHOUT ROWID;
CREATE INDEX "user_sync_changedIn_idx" ON "user_sync" ("changedIn");
