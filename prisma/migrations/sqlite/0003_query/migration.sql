CREATE TABLE "index_entry" (
  "container" TEXT NOT NULL,
  "index" TEXT NOT NULL,
  "key" TEXT NOT NULL,
  "id" TEXT NOT NULL,
  PRIMARY KEY ("container", "index", "key", "id")
) WITHOUT ROWID;

CREATE TABLE "index_build" (
  "container" TEXT NOT NULL,
  "index" TEXT NOT NULL,
  "startPosition" BIGINT NOT NULL,
  "lastId" TEXT NOT NULL,
  "touchedAt" BIGINT NOT NULL,
  PRIMARY KEY ("container", "index")
) WITHOUT ROWID;
