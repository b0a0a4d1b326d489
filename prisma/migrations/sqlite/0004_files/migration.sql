CREATE TABLE "file_node" (
  "container" TEXT NOT NULL,
  "id" TEXT NOT NULL,
  "parent" TEXT NOT NULL,
  "name" TEXT NOT NULL,
  "contentHash" TEXT,
  "size" BIGINT NOT NULL,
  "stamp" TEXT,
  PRIMARY KEY ("container", "id")
) WITHOUT ROWID;
CREATE UNIQUE INDEX "file_node_place" ON "file_node" ("container", "parent", "name");

CREATE TABLE "file_holding" (
  "container" TEXT NOT NULL,
  "hash" TEXT NOT NULL,
  "scope" TEXT,
  "size" BIGINT NOT NULL,
  "refs" BIGINT NOT NULL,
  "touchedAt" BIGINT NOT NULL,
  PRIMARY KEY ("container", "hash")
) WITHOUT ROWID;
CREATE INDEX "file_holding_block" ON "file_holding" ("hash", "scope");

CREATE TABLE "file_list" (
  "container" TEXT NOT NULL,
  "hash" TEXT NOT NULL,
  "start" BIGINT NOT NULL,
  "entries" TEXT NOT NULL,
  PRIMARY KEY ("container", "hash", "start")
);

CREATE TABLE "file_block" (
  "scope" TEXT NOT NULL,
  "hash" TEXT NOT NULL,
  "pack" TEXT NOT NULL,
  "start" BIGINT NOT NULL,
  "size" BIGINT NOT NULL,
  PRIMARY KEY ("scope", "hash")
) WITHOUT ROWID;
CREATE INDEX "file_block_pack" ON "file_block" ("pack");

CREATE TABLE "file_pack" (
  "id" TEXT NOT NULL PRIMARY KEY,
  "state" TEXT NOT NULL,
  "size" BIGINT NOT NULL,
  "since" BIGINT NOT NULL
) WITHOUT ROWID;

CREATE TABLE "file_usage" (
  "container" TEXT NOT NULL PRIMARY KEY,
  "bytes" BIGINT NOT NULL
) WITHOUT ROWID;
