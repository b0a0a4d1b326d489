CREATE TABLE "webhook" (
  "appId" TEXT COLLATE "C" NOT NULL,
  "name" TEXT COLLATE "C" NOT NULL,
  "secret" TEXT NOT NULL,
  "previousSecret" TEXT,
  "rotatedAt" BIGINT NOT NULL,
  "approvedUrls" TEXT NOT NULL,
  "sender" TEXT NOT NULL,
  "leasedUntil" BIGINT NOT NULL,
  PRIMARY KEY ("appId", "name")
);

CREATE TABLE "webhook_delivery" (
  "appId" TEXT COLLATE "C" NOT NULL,
  "webhook" TEXT COLLATE "C" NOT NULL,
  "id" TEXT COLLATE "C" NOT NULL,
  "containerId" TEXT COLLATE "C" NOT NULL,
  "revision" BIGINT NOT NULL,
  "missedFrom" BIGINT,
  "pending" INTEGER NOT NULL,
  "queuedAt" BIGINT NOT NULL,
  "dueAt" BIGINT,
  "attempts" INTEGER NOT NULL,
  "lastAttemptAt" BIGINT,
  "lastStatus" INTEGER,
  "lastError" TEXT,
  "bytes" INTEGER NOT NULL,
  "payload" TEXT NOT NULL,
  PRIMARY KEY ("appId", "webhook", "id")
);
CREATE INDEX "webhook_delivery_appId_webhook_dueAt_containerId_idx"
  ON "webhook_delivery" ("appId", "webhook", "dueAt", "containerId");
CREATE INDEX "webhook_delivery_log_idx"
  ON "webhook_delivery" ("appId", "webhook", "pending", "id", "queuedAt", "bytes", "missedFrom");
CREATE INDEX "webhook_delivery_appId_webhook_containerId_pending_revision_idx"
  ON "webhook_delivery" ("appId", "webhook", "containerId", "pending", "revision");
