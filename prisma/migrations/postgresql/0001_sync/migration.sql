CREATE TABLE "container" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "appId" TEXT COLLATE "C" NOT NULL,
  "alias" TEXT COLLATE "C",
  "aliasOwner" TEXT COLLATE "C" NOT NULL,
  "createdBy" TEXT COLLATE "C" NOT NULL,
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
  "container" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "config" TEXT NOT NULL
);

CREATE TABLE "epoch" (
  "container" TEXT COLLATE "C" NOT NULL,
  "epoch" TEXT COLLATE "C" NOT NULL,
  "endPosition" BIGINT NOT NULL,
  "endedAt" BIGINT NOT NULL,
  PRIMARY KEY ("container", "epoch")
);

CREATE TABLE "collection" (
  "container" TEXT COLLATE "C" NOT NULL,
  "name" TEXT COLLATE "C" NOT NULL,
  "count" BIGINT NOT NULL,
  PRIMARY KEY ("container", "name")
);

CREATE TABLE "record" (
  "container" TEXT COLLATE "C" NOT NULL,
  "collection" TEXT COLLATE "C" NOT NULL,
  "id" TEXT COLLATE "C" NOT NULL,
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
  "container" TEXT COLLATE "C" NOT NULL,
  "id" TEXT COLLATE "C" NOT NULL,
  "identity" TEXT NOT NULL,
  "lastSequence" BIGINT NOT NULL,
  "receivedPosition" BIGINT NOT NULL,
  "receivedRevision" BIGINT NOT NULL,
  "seenAt" BIGINT NOT NULL,
  PRIMARY KEY ("container", "id")
);

CREATE TABLE "outcome" (
  "container" TEXT COLLATE "C" NOT NULL,
  "device" TEXT COLLATE "C" NOT NULL,
  "sequence" BIGINT NOT NULL,
  "fingerprint" TEXT NOT NULL,
  "outcome" TEXT NOT NULL,
  PRIMARY KEY ("container", "device", "sequence")
);

CREATE TABLE "rejection" (
  "container" TEXT COLLATE "C" NOT NULL,
  "device" TEXT COLLATE "C" NOT NULL,
  "collection" TEXT COLLATE "C" NOT NULL,
  "id" TEXT COLLATE "C" NOT NULL,
  "sequence" BIGINT NOT NULL,
  PRIMARY KEY ("container", "device", "collection", "id")
);

CREATE TABLE "catalog_event" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "at" BIGINT NOT NULL,
  "change" TEXT NOT NULL
);
CREATE INDEX "catalog_event_at" ON "catalog_event" ("at");

CREATE TABLE "deleted_container" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY
);

CREATE TABLE "job_lease" (
  "name" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "expiresAt" BIGINT NOT NULL
);
