CREATE TABLE "file_node" (
  "container" TEXT COLLATE "C" NOT NULL,
  "id" TEXT COLLATE "C" NOT NULL,
  "parent" TEXT COLLATE "C" NOT NULL,
  "name" TEXT COLLATE "C" NOT NULL,
  "contentHash" TEXT,
  "size" BIGINT NOT NULL,
  "stamp" TEXT,
  PRIMARY KEY ("container", "id")
);
CREATE UNIQUE INDEX "file_node_place" ON "file_node" ("container", "parent", "name");

CREATE TABLE "file_holding" (
  "container" TEXT COLLATE "C" NOT NULL,
  "hash" TEXT COLLATE "C" NOT NULL,
  "scope" TEXT COLLATE "C",
  "size" BIGINT NOT NULL,
  "refs" BIGINT NOT NULL,
  "touchedAt" BIGINT NOT NULL,
  PRIMARY KEY ("container", "hash")
);
CREATE INDEX "file_holding_block" ON "file_holding" ("hash", "scope");

CREATE TABLE "file_list" (
  "container" TEXT COLLATE "C" NOT NULL,
  "hash" TEXT COLLATE "C" NOT NULL,
  "start" BIGINT NOT NULL,
  "entries" TEXT NOT NULL,
  PRIMARY KEY ("container", "hash", "start")
);

CREATE TABLE "file_block" (
  "scope" TEXT COLLATE "C" NOT NULL,
  "hash" TEXT COLLATE "C" NOT NULL,
  "pack" TEXT COLLATE "C" NOT NULL,
  "start" BIGINT NOT NULL,
  "size" BIGINT NOT NULL,
  PRIMARY KEY ("scope", "hash")
);
CREATE INDEX "file_block_pack" ON "file_block" ("pack");

CREATE TABLE "file_pack" (
  "id" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "state" TEXT NOT NULL,
  "size" BIGINT NOT NULL,
  "since" BIGINT NOT NULL
);

CREATE TABLE "file_usage" (
  "container" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "bytes" BIGINT NOT NULL
);
