CREATE TABLE "history" (
  "container" TEXT NOT NULL,
  "collection" TEXT NOT NULL,
  "id" TEXT NOT NULL,
  "createdAt" BIGINT NOT NULL,
  "version" INTEGER NOT NULL,
  "position" BIGINT NOT NULL,
  "deleted" INTEGER NOT NULL,
  "changedAt" BIGINT NOT NULL,
  "keptFrom" BIGINT NOT NULL,
  "revision" BIGINT,
  "action" TEXT,
  "appId" TEXT,
  "subject" TEXT,
  "deviceId" TEXT,
  "changedFields" TEXT,
  "data" TEXT NOT NULL,
  PRIMARY KEY ("container", "collection", "id", "createdAt", "version")
);
CREATE INDEX "history_position" ON "history" ("container", "position");
CREATE INDEX "history_expiry" ON "history" ("container", "keptFrom");
