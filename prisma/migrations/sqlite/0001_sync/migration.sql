CREATE TABLE "container" (
  "id" TEXT NOT NULL PRIMARY KEY,
  "appId" TEXT NOT NULL,
  "alias" TEXT,
  "aliasOwner" TEXT NOT NULL,
  "createdBy" TEXT NOT NULL,
  "title" TEXT,
  "kind" TEXT NOT NULL,
  "location" TEXT,
  "createdAt" BIGINT NOT NULL,
  "lastChangedAt" BIGINT NOT NULL,
  "revision" BIGINT NOT NULL,
  "position" BIGINT NOT NULL,
  "epoch" TEXT NOT NULL,
  "purgedThrough" BIGINT NOT NULL,
  "bytes" BIGINT NOT NULL,
  "configVersion" BIGINT NOT NULL,
  "configTag" TEXT NOT NULL
);
CREATE UNIQUE INDEX "container_alias" ON "container" ("appId", "aliasOwner", "alias");
CREATE INDEX "container_app" ON "container" ("appId", "id");
CREATE INDEX "container_creator" ON "container" ("appId", "createdBy");

CREATE TABLE "container_config" (
  "container" TEXT NOT NULL PRIMARY KEY,
  "config" TEXT NOT NULL
);

CREATE TABLE "epoch" (
  "container" TEXT NOT NULL,
  "epoch" TEXT NOT NULL,
  "endPosition" BIGINT NOT NULL,
  "endedAt" BIGINT NOT NULL,
  PRIMARY KEY ("container", "epoch")
) WITHOUT ROWID;

CREATE TABLE "collection" (
  "container" TEXT NOT NULL,
  "name" TEXT NOT NULL,
  "count" BIGINT NOT NULL,
  PRIMARY KEY ("container", "name")
) WITHOUT ROWID;

CREATE TABLE "record" (
  "container" TEXT NOT NULL,
  "collection" TEXT NOT NULL,
  "id" TEXT NOT NULL,
  "position" BIGINT NOT NULL,
  "version" INTEGER NOT NULL,
  "deleted" INTEGER NOT NULL,
  "createdAt" BIGINT NOT NULL,
  "changedAt" BIGINT NOT NULL,
  "resentAt" BIGINT NOT NULL,
  "provenance" TEXT,
  "formerReaders" TEXT,
  "data" TEXT NOT NULL,
  PRIMARY KEY ("container", "collection", "id")
);
CREATE UNIQUE INDEX "record_position" ON "record" ("container", "position");
CREATE INDEX "record_tombstone" ON "record" ("container", "changedAt") WHERE "deleted" = 1;

CREATE TABLE "device" (
  "container" TEXT NOT NULL,
  "id" TEXT NOT NULL,
  "identity" TEXT NOT NULL,
  "lastSequence" BIGINT NOT NULL,
  "receivedPosition" BIGINT NOT NULL,
  "receivedRevision" BIGINT NOT NULL,
  "seenAt" BIGINT NOT NULL,
  PRIMARY KEY ("container", "id")
) WITHOUT ROWID;

CREATE TABLE "outcome" (
  "container" TEXT NOT NULL,
  "device" TEXT NOT NULL,
  "sequence" BIGINT NOT NULL,
  "fingerprint" TEXT NOT NULL,
  "outcome" TEXT NOT NULL,
  PRIMARY KEY ("container", "device", "sequence")
);

CREATE TABLE "rejection" (
  "container" TEXT NOT NULL,
  "device" TEXT NOT NULL,
  "collection" TEXT NOT NULL,
  "id" TEXT NOT NULL,
  "sequence" BIGINT NOT NULL,
  PRIMARY KEY ("container", "device", "collection", "id")
) WITHOUT ROWID;

CREATE TABLE "catalog_event" (
  "id" TEXT NOT NULL PRIMARY KEY,
  "at" BIGINT NOT NULL,
  "change" TEXT NOT NULL
);
CREATE INDEX "catalog_event_at" ON "catalog_event" ("at");

CREATE TABLE "deleted_container" (
  "id" TEXT NOT NULL PRIMARY KEY
);

CREATE TABLE "job_lease" (
  "name" TEXT NOT NULL PRIMARY KEY,
  "expiresAt" BIGINT NOT NULL
);
