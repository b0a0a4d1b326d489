CREATE TABLE "webhook" (
  "appId" TEXT NOT NULL,
  "name" TEXT NOT NULL,
  "secret" TEXT NOT NULL,
  "previousSecret" TEXT,
  "rotatedAt" BIGINT NOT NULL,
  "approvedUrls" TEXT NOT NULL,
  "sender" TEXT NOT NULL,
  "leasedUntil" BIGINT NOT NULL,
  PRIMARY KEY ("appId", "name")
);

CREATE TABLE "webhook_delivery" (
  "appId" TEXT NOT NULL,
  "webhook" TEXT NOT NULL,
  "id" TEXT NOT NULL,
  "containerId" TEXT NOT NULL,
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
